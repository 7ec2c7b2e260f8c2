// Both ends of http, and the ws package on top of them, over loopback.
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { WebSocket, WebSocketServer } from "ws";
import { show, sleep } from "./show.js";

const host = "127.0.0.1";
const routes = {
  "/": (request, response) => response.setHeader("Set-Cookie", ["a=1", "b=2"]).end(`${request.method} é`),
  "/echo": (request, response) => request.pipe(response),
  "/seen": async (request, response) => {
    const body = await text(request);
    const { host: _, ...headers } = request.headers;
    response.end(JSON.stringify({ body, headers, trailers: request.trailers, complete: request.complete }));
  },
  "/trailers": (_, response) => {
    response.writeEarlyHints({ link: "</a.css>; rel=preload" });
    response.writeHead(201, "Made", ["X-A", "1", "X-A", "2", "Trailer", "X-Sum"]).write("part");
    response.addTrailers({ "X-Sum": "7" });
    response.end();
  },
  "/misuse": async (_, response) => {
    await show("a line break", () => response.setHeader("X", "a\r\nInjected: 1"));
    await show("a bad name", () => response.setHeader("a b", "1"));
    await show("a bad status", () => response.writeHead(42));
    await show("a bad chunk", () => response.write(42));
    response.writeHead(204);
    await show("too late", () => response.setHeader("X", "1"));
    response.end();
  },
  "/cut": (_, response) => response.write("some", () => response.destroy()),
  "/hang-up": (request) => request.socket.destroy(),
  "/wait": (_, response) => server.emit("waiting", response),
};
const server = http.Server((request, response) => routes[request.url](request, response));
await once(server.listen(0, host), "listening");
const { port } = server.address();

const start = (path, options) => http.request({ host, port, path, ...options });
async function summary(request) {
  const [response] = await once(request, "response");
  const { date: _, connection: __, "keep-alive": ___, ...headers } = response.headers;
  return [response.statusCode, response.statusMessage, headers, await text(response), response.trailers];
}

console.log(await summary(start("/", { method: "HEAD" }).end()), await summary(http.get(`http://${host}:${port}/`)));
await sleep(1);
const again = start("/seen", { method: "POST", auth: "u:p", headers: { Cookie: ["a", "b"], "X-N": [1, 2] } });
console.log(await summary(again.end("whole")), again.reusedSocket);
const chunked = start("/seen", { method: "PUT", agent: false });
chunked.write("in ");
chunked.addTrailers({ "X-End": "yes" });
console.log(await summary(chunked.end("parts")));
console.log(
  await summary(
    start("/trailers")
      .on("information", (info) => console.log(info.statusCode, info.headers))
      .end(),
  ),
);
console.log(await summary(start("/misuse").end()));
const polite = start("/echo", { method: "POST", headers: { Expect: "100-continue" } });
console.log(await summary(polite.on("continue", () => polite.end("asked first"))));

const large = Buffer.alloc(50_000, "0123456789abcdefg");
const upload = Readable.from(new Array(12).fill(large)).pipe(start("/echo", { method: "POST" }));
console.log((await buffer((await once(upload, "response"))[0])).equals(Buffer.concat(new Array(12).fill(large))));

const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
const queued = [1, 2, 3].map(() => start("/", { agent }).end());
await Promise.all(queued.map(summary));
console.log(new Set(queued.map((request) => request.socket)).size);
agent.destroy();

await show("cut short", () => summary(start("/cut").end()));
await show("hung up", () => summary(start("/hang-up").end()));
await show("a bad path", () => start("/a b"));
await show("the wrong protocol", () => http.get("https://127.0.0.1/"));
const controller = new AbortController();
const abandoned = start("/wait", { signal: controller.signal, timeout: 20 }).end();
const [[unanswered]] = await Promise.all([once(server, "waiting"), once(abandoned, "timeout")]);
controller.abort();
await Promise.all([show("aborted", () => summary(abandoned)), once(unanswered, "close")]);
console.log(unanswered.writableFinished, unanswered.req.destroyed);
console.log((await text(net.connect(port, host).end("GET / HTTP/1.0\r\n\r\n"))).replace(/\r\n.*\r\n/s, " ... "));

new WebSocketServer({ server, perMessageDeflate: { threshold: 0 } }).on("connection", (peer) =>
  peer.on("message", (data) => peer.send(`${data}!`)),
);
const socket = new WebSocket(`ws://${host}:${port}/`);
await once(socket, "open");
for (const message of ["hi", "x".repeat(5000)]) {
  socket.send(message);
  console.log(`${(await once(socket, "message"))[0]}` === `${message}!`, socket.extensions);
}
socket.close(4000);
console.log((await once(socket, "close"))[0]);

await once(server.close(), "close");
await show("nobody listens", () => summary(start("/").end()));
