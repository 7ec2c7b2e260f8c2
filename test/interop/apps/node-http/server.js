// A plain node:http server. Nothing in it knows of Barewire.
import { createReadStream } from "node:fs";
import { createServer } from "node:http";
import { pipeline } from "node:stream/promises";
import { parse } from "node:url";
import { createGzip } from "node:zlib";

const routes = {
  "/": (_request, response) => response.end("hello é"),
  "/request": ({ method, url, httpVersion, headers, rawHeaders }, response) => {
    const [body, type] = [
      { method, httpVersion, headers, rawHeaders, query: parse(url, true).query },
      "application/json",
    ];
    response.writeHead(200, { "Content-Type": type }).end(JSON.stringify(body));
  },
  "/echo": (request, response) => request.pipe(response),
  "/headers": (_request, response) => {
    response.setHeader("Set-Cookie", ["a=1", "b=2"]).appendHeader("X-Many", "1").appendHeader("x-many", 2);
    response.statusCode = 202;
    response.end(Buffer.from([0, 255]));
  },
  "/split": (_request, response) => {
    try {
      response.setHeader("X-Name", "a\r\nSet-Cookie: stolen=1");
    } catch (error) {
      response.writeHead(400).end(error.code);
    }
  },
  "/gzip": (_request, response) =>
    pipeline(
      createReadStream(new URL("server.js", import.meta.url)),
      createGzip(),
      response.setHeader("Content-Encoding", "gzip"),
    ),
  "/empty": (_request, response) => response.writeHead(204).end("dropped"),
};

createServer((request, response) => {
  const route = routes[parse(request.url).pathname];
  if (route) route(request, response);
  else response.writeHead(404, "Nowhere").end();
}).listen(process.env.PORT, () => console.log("listening"));
