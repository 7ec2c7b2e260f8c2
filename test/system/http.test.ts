import { randomBytes } from "node:crypto";
import { boot } from "barewire/testing";
import t from "tap";

const guest = await boot(new URL("web/server-app.ts", import.meta.url), { t });
await guest.waitFor("listening on http://10.0.2.15:80\n");

const text = async (...args) => (await guest.fetch(...args)).text();
const json = async (...args) => JSON.parse(await text(...args));
const post = (body) => ({ method: "POST", body });
const inChunks = (...chunks) => post(ReadableStream.from(chunks));

async function open(request) {
  const connection = await guest.connect(80);
  connection.write(request.replaceAll("|", "\r\n"));
  return connection;
}

async function raw(request) {
  const connection = await open(request);
  connection.end();
  return String(await connection.readAll());
}

await t.test("a response's head and body share one frame", async (t) => {
  t.equal(await text("/"), "hello");
  const carrying = guest.frames.filter(({ bytes }) => /200 OK|hello/.test(Buffer.from(bytes).toString()));
  t.equal(carrying.length, 1);
});

await t.test("a handler sees the URL in normal form, and both addresses", async (t) => {
  const to = { transport: "tcp", hostname: "10.0.2.15", port: 80 };
  t.same(await json("/about?a"), { url: "http://10.0.2.15/about?a", from: "10.0.2.2", to });
  t.match(await raw("GET /a/%2e%2e//b HTTP/1.1|Host: Name:80||"), '"url":"http://name//b"');
  t.match(await raw("GET http://other/a HTTP/1.1|Host: name||"), '"url":"http://other/a"');
  t.match(await raw("GET /a HTTP/1.0||"), '"url":"http://10.0.2.15/a"');
  t.match(await raw("GET / HTTP/1.1|Host: name:99999||"), /^HTTP\/1.1 400 /);
  t.match(await raw("GET ftp://a/ HTTP/1.1|Host: a||"), /^HTTP\/1.1 400 /);
  t.match(await raw("CONNECT a:1 HTTP/1.1|Host: a||"), /^HTTP\/1.1 501 /);
});

await t.test("bodies", async (t) => {
  const data = randomBytes(1_000_000);
  for (const path of ["/echo", "/proxy"]) {
    for (const init of [post(data), inChunks(data)]) {
      t.ok(data.equals(Buffer.from(await (await guest.fetch(path, init)).arrayBuffer())), path);
    }
  }
  t.ok((await text("/shout", inChunks("é".repeat(200_000), "b"))) === `${"É".repeat(200_000)}B`);
  t.same(await json("/twice", post("a".repeat(50_000))), Array(2).fill("a".repeat(50_000)));
  t.same((await guest.fetch("/cookies")).headers.getSetCookie(), ["a=1", "b=2"]);
});

await t.test("a body read whole has a limit", async (t) => {
  t.equal(await json("/size", post("a".repeat(100_000))), 100_000);
  t.equal((await guest.fetch("/size", post("a".repeat(100_001)))).status, 413);
  t.equal((await guest.fetch("/size", inChunks("a".repeat(100_001)))).status, 413);
  const waiting = await open("POST /size HTTP/1.1|Host: a|Expect: 100-continue|Content-Length: 100001||");
  t.match(await waiting.readUntil("\r\n"), " 413 ");
  t.notMatch(guest.console, "error", "the client's fault is not logged");
});

await t.test("a client that leaves aborts the signal", async (t) => {
  for (const leave of ["abort", "end"]) {
    const connection = await open("GET /waits HTTP/1.1|Host: a||");
    await guest.waitFor("waiting");
    connection[leave]();
    await guest.waitFor("aborted");
  }
  t.notMatch(guest.console, "error");
});

await t.test("a stream is read no faster than the client reads, and cancelled when that stalls", async (t) => {
  const connection = await open("GET /endless HTTP/1.1|Host: a||");
  await guest.network.sleep(5000);
  const pulled = await json("/pulled");
  await guest.network.sleep(5000);
  t.equal(await json("/pulled"), pulled);
  t.ok(pulled > 0 && pulled < 4_000_000, `${pulled} bytes`);
  await guest.waitFor("cancelled", { timeoutMs: 120_000 });
  connection.abort();
  t.equal((await guest.fetch("/endless", { method: "HEAD" })).status, 200);
  await guest.waitFor("cancelled");
});

await t.test("a stream's head is sent at once, and it may be silent for long", async (t) => {
  const connection = await guest.connect(80, { timeoutMs: 300_000 });
  const startMs = guest.network.nowMs;
  connection.write("GET /late HTTP/1.1\r\nHost: a\r\n\r\n");
  await connection.readUntil("\r\n\r\n");
  t.ok(guest.network.nowMs - startMs < 1000);
  t.equal(await connection.readUntil("tick"), "4\r\ntick");
  connection.abort();
});

await t.test("a handler that fails gives a 500, and the server goes on", async (t) => {
  await text("/used");
  for (const [path, logged] of [
    ["/throws", /Error: thrown on purpose\n\s+at .*server-app\.ts:\d+/],
    ["/rejects", /rejected on purpose/],
    ["/recurses", /RangeError/],
    ["/nothing", /must return a Response, not undefined/],
    ["/network-error", /status 0 cannot be sent/],
    ["/used", /already been read/],
    ["/injects", /has a CR/],
  ]) {
    const answers = await raw(`GET ${path} HTTP/1.1|Host: a||GET / HTTP/1.1|Host: a||`);
    t.match(answers, /^HTTP\/1.1 500 .*\r\n\r\nInternal Server Error\nHTTP\/1.1 200 .*hello$/s, path);
    await guest.waitFor(`error while answering GET "${path}"`);
    await guest.waitFor(logged);
  }
});

await t.test("a stream that fails leaves its response cut short", async (t) => {
  await t.rejects(text("/breaks"), /aborted/);
  await guest.waitFor("broken on purpose");
});

await t.test("a second server, which shuts down", async (t) => {
  t.equal(await json("/second"), 81);
  t.equal(await text(":81/"), "last");
  await guest.waitFor("shut down");
  await t.rejects(guest.fetch(":81/"), /ECONNREFUSED/);
});

await t.test("WebSocket", async (t) => {
  t.same(await json("/talks", post("no JSON")), ["a", "b", 1011]);
  await guest.waitFor("error in a message listener");
  t.equal((await guest.fetch("/socket")).status, 426);
  const handshake = (rest) => raw(`GET /socket HTTP/1.1|Host: a|Upgrade: WebSocket|Connection: a, upgrade|${rest}||`);
  // The example of RFC 6455 §1.3.
  const accepted = await handshake("Sec-WebSocket-Version: 13|Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==");
  t.match(accepted, /^HTTP\/1.1 101 .*sec-websocket-accept: s3pPLMBiTxaQ9kYGzzhZRbK\+xOo=\r\n/s);
  t.match(await handshake("Sec-WebSocket-Version: 8"), /^HTTP\/1.1 426 .*sec-websocket-version: 13/s);
  t.match(await handshake("Sec-WebSocket-Version: 13|Sec-WebSocket-Key: short"), /^HTTP\/1.1 400 /);
});

for (const [setting, message] of [
  ["port: 'eighty'", /port must be from 0 to 65535, not eighty/],
  ["limits: { maxBody: 1 }", /no limit maxBody/],
  ["hostname: 'a.test'", /a\.test/],
]) {
  await t.test(`${setting} is refused`, async (t) => {
    const refused = await boot({ source: `export default { fetch() {}, ${setting} };` }, { t });
    t.equal((await refused.waitForExit()).status, 1);
    t.match(refused.console, message);
  });
}

await t.test("the Hono example", async (t) => {
  const hono = await boot("examples/hono.ts", { t });
  t.equal((await hono.fetch("/notes", post('{"text":"é"}'))).status, 201);
  t.same(await (await hono.fetch("/notes")).json(), ["é"]);
  const events = (await hono.fetch("/clock")).body.pipeThrough(new TextDecoderStream()).getReader();
  for (const _ of [1, 2]) t.match((await events.read()).value, /^event: time\ndata: \d{4}-.*Z\n\n$/);
});
