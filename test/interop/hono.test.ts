import { createHash, createHmac, randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import t from "tap";
import { need } from "./partners.ts";
import { sameAsNode } from "./same-as-node.ts";

need("qemu-system-i386");

const mac = (text) => createHmac("sha256", "a secret for this test").update(text);
const claims = [{ alg: "HS256" }, { sub: "me" }].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"));
const token = `${claims.join(".")}.${mac(claims.join(".")).digest("base64url")}`;
const signed = encodeURIComponent(`kept.${mac("kept").digest("base64")}`);
const tag = `"${createHash("sha1").update("tagged").digest("hex")}"`;
const multipart = [
  '--b\r\nContent-Disposition: form-data; name="text"\r\n\r\né\r\n',
  '--b\r\nContent-Disposition: form-data; name="file"; filename="é.txt"\r\nContent-Type: text/x\r\n\r\n--\r\n\r\n',
  "--b--\r\n",
].join("");

const get = (status, path, headers) => ({ status, path, headers });
const post = (status, path, type, body, headers) => ({
  ...{ status, method: "POST", path, body },
  headers: { "content-type": type, origin: "http://app.test", ...headers },
});

await sameAsNode(t, {
  folder: fileURLToPath(new URL("apps/hono", import.meta.url)),
  packages: ["hono", "@hono/node-server"],
  entry: "app.js",
  nodeEntry: "on-node.js",
  // A random number and a duration.
  ignoreHeaders: ["x-request-id", "server-timing"],
  requests: [
    get(200, "/"),
    { status: 200, method: "HEAD", path: "/" },
    get(200, "/page/%3C%C3%A9%3E"),
    get(301, "/page/a/"),
    get(404, "/missing"),
    get(200, "/api/query?a=1&a=%C3%A9+b&pretty", { "X-AGENT": ["one", "two"], origin: "https://site.test" }),
    get(200, "/x/../api/./query"),
    {
      ...{ status: 204, method: "OPTIONS", path: "/api/json" },
      headers: { origin: "https://site.test", "access-control-request-headers": "x-agent" },
    },
    post(201, "/api/json", "application/json", '{"name":"é😀"}'),
    post(422, "/api/json", "application/json", "{}"),
    post(400, "/api/json", "application/json", "{"),
    post(200, "/form", "application/x-www-form-urlencoded", "a=1&a=%C3%A9+2"),
    post(200, "/form", "multipart/form-data; boundary=b", multipart),
    post(403, "/form", "application/x-www-form-urlencoded", "a=1", { origin: "http://other.test" }),
    post(200, "/small", "text/plain", "fits", { "transfer-encoding": "chunked" }),
    post(413, "/small", "text/plain", "this does not fit"),
    post(413, "/small", "text/plain", "nor does this one", { "transfer-encoding": "chunked" }),
    { status: 200, method: "PUT", path: "/echo", body: randomBytes(200_000) },
    get(200, "/cookies", { cookie: `a=b%20c; signed=${signed}` }),
    get(401, "/basic"),
    get(200, "/basic", { authorization: `Basic ${Buffer.from("user:pässword").toString("base64")}` }),
    get(401, "/bearer", { authorization: "Bearer wrong" }),
    get(200, "/bearer", { authorization: "Bearer token" }),
    get(200, "/token"),
    get(200, "/jwt", { authorization: `Bearer ${token}` }),
    get(401, "/jwt", { authorization: `Bearer ${token.slice(0, -4)}AAAA` }),
    get(200, "/etag"),
    get(304, "/etag", { "if-none-match": tag }),
    get(200, "/compressed"),
    get(200, "/compressed", { "accept-encoding": "gzip" }),
    get(200, "/compressed", { "accept-encoding": "deflate" }),
    get(200, "/stream"),
    get(200, "/events"),
    get(504, "/slow"),
    get(307, "/away"),
    { status: 204, method: "DELETE", path: "/nothing" },
    get(418, "/teapot"),
    get(500, "/broken"),
    get(200, "/"),
  ],
});
