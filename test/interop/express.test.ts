import { randomBytes } from "node:crypto";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import t from "tap";
import { packedProject } from "../packed.ts";
import { need } from "./partners.ts";
import { sameAsNode } from "./same-as-node.ts";

need("qemu-system-i386");

const apps = fileURLToPath(new URL("apps", import.meta.url));
const middleware = ["compression", "cookie-parser", "cors", "ejs", "morgan", "multer"];
const project = packedProject(["express", ...middleware, "hono", "@hono/node-server"]);

const get = (status, path, headers) => ({ status, path, headers });
const send = (method) => (status, path, type, body, headers) => ({
  status,
  method,
  path,
  body,
  headers: { "content-type": type, ...headers },
});
const [post, put] = [send("POST"), send("PUT")];
const FILE = encodeURI("/crème brûlée.txt");
const multipart = [
  '--b\r\nContent-Disposition: form-data; name="text"\r\n\r\né\r\n',
  `--b\r\nContent-Disposition: form-data; name="file"; filename="a.bin"\r\n\r\n${"x-".repeat(20_000)}\r\n`,
  "--b--\r\n",
].join("");

await t.test("Express, in 64 MiB", (t) =>
  sameAsNode(t, {
    project,
    folder: join(apps, "express"),
    entry: "app.cjs",
    buildArgs: ["--assets", "public", "--assets", "views"],
    runArgs: ["--memory", "64"],
    requests: [
      get(200, "/"),
      { status: 200, method: "HEAD", path: "/index.html" },
      get(301, "/docs"),
      get(200, "/docs/"),
      get(200, FILE),
      get(206, FILE, { range: "bytes=3-10" }),
      get(416, FILE, { range: "bytes=900-" }),
      get(304, FILE, { "if-modified-since": "Fri, 01 Jan 2100 00:00:00 GMT" }),
      get(404, "/.secret"),
      get(404, "/../app.cjs"),
      get(404, "/%00"),
      get(200, "/download"),
      get(200, "/page/%3C%C3%A9%3E"),
      get(200, "/api/users/%C3%A9?a=1&a=2+3&b"),
      get(400, "/api/users/%E0"),
      { status: 204, method: "OPTIONS", path: "/api/echo", headers: { origin: "https://site.test" } },
      post(200, "/api/echo", "application/json", '{"name":"é😀"}'),
      post(200, "/api/echo", "application/json", gzipSync("[1]"), { "content-encoding": "gzip" }),
      post(400, "/api/echo", "application/json", "{"),
      post(413, "/api/echo", "application/json", JSON.stringify(["x".repeat(60_000)])),
      post(413, "/api/echo", "application/json", gzipSync(Buffer.alloc(100 << 20, " ")), {
        "content-encoding": "gzip",
      }),
      post(200, "/api/echo", "application/x-www-form-urlencoded", "a[b]=1&c=%C3%A9", {
        "transfer-encoding": "chunked",
      }),
      post(200, "/api/echo", "text/plain; charset=windows-1252", Buffer.from([0x80, 0xe9])),
      post(415, "/api/echo", "text/plain; charset=none", "x"),
      post(200, "/api/echo", "application/octet-stream", randomBytes(300_000)),
      post(200, "/api/upload", "multipart/form-data; boundary=b", multipart),
      get(200, "/cookies", { cookie: "a=b%20c; j=j:[1]; s=s:forged.x" }),
      get(308, "/away"),
      get(200, "/long"),
      get(200, "/long", { "accept-encoding": "gzip" }),
      get(304, "/long", { "if-none-match": "*" }),
      get(200, "/format", { accept: "application/json" }),
      get(406, "/format", { accept: "image/png" }),
      get(200, "/stream", { "accept-encoding": "deflate" }),
      get(403, "/forbidden"),
      get(500, "/broken"),
      post(404, "/nowhere", "image/png", "unread"),
      get(200, "/"),
    ],
  }),
);

await t.test("node:http", (t) =>
  sameAsNode(t, {
    project,
    folder: join(apps, "node-http"),
    entry: "server.js",
    buildArgs: ["--assets", "server.js"],
    requests: [
      get(200, "/"),
      { status: 200, method: "HEAD", path: "/" },
      get(200, "/request?a=1&a=%C3%A9", { "X-MIXED-case": ["1", "2"], "user-agent": ["first", "second"] }),
      put(200, "/echo", "application/octet-stream", randomBytes(300_000)),
      put(200, "/echo", "text/plain", "asked first", { expect: "100-continue" }),
      get(202, "/headers"),
      get(400, "/split"),
      get(200, "/gzip"),
      get(204, "/empty"),
      get(404, "/nowhere"),
    ],
  }),
);

await t.test("Hono through its adapter for Node", (t) => {
  cpSync(join(apps, "express/public"), join(project.folder, "public"), { recursive: true });
  return sameAsNode(t, {
    project,
    folder: join(apps, "node-http"),
    entry: "hono.js",
    buildArgs: ["--assets", "public"],
    requests: [
      get(200, "/"),
      get(206, FILE, { range: "bytes=3-10" }),
      post(200, "/json", "application/json", '["é"]'),
      put(200, "/echo", "application/octet-stream", randomBytes(100_000)),
      get(404, "/nowhere"),
    ],
  });
});
