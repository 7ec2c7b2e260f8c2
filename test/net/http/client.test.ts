import { suite } from "uvu";
import * as assert from "uvu/assert";
import { ClientConnection, DEFAULT_CLIENT_LIMITS, Length } from "../../../net/http/index.ts";
import { fields, Peer, readBody } from "./peer.ts";

const test = suite("http: client");

/** Sends a request, and logs all that comes of it. */
function ask(method = "GET", lengthBytes = null) {
  const server = new Peer();
  const log = [];
  const owner = { onIdle: () => log.push("idle"), onGone: () => log.push("gone") };
  const connection = new ClientConnection({ ...server, limits: DEFAULT_CLIENT_LIMITS }, server, owner);
  const onError = (error, silent) => log.push(error.code + (silent ? " silent" : ""));
  const body = connection.send(
    { method, target: "/", fields: fields({ Host: "a" }), lengthBytes },
    {
      onInformation: ({ status }) => log.push(status),
      onResponse: ({ status }, incoming) => readBody(incoming, (text) => log.push(`${status} ${text}`), onError),
      onError,
    },
  );
  if (lengthBytes === null) body.end();
  return { server, log, body, connection };
}

for (const [name, response, expected, method] of [
  ["a length", "HTTP/1.1 200 OK|Content-Length: 2||hi", ["idle", "200 hi", "gone"]],
  ["chunks", "HTTP/1.1 200 OK|Transfer-Encoding: chunked||1|h|1|i|0|A: b||", ["idle", "200 hi", "gone"]],
  ["a body that ends with the connection", "HTTP/1.0 200||hi", ["gone", "200 hi"]],
  ["Connection: close", "HTTP/1.1 200 OK|Connection: close|Content-Length: 2||hi", ["gone", "200 hi"]],
  ["HEAD", "HTTP/1.1 200 OK|Content-Length: 2||", ["idle", "200 ", "gone"], "HEAD"],
  ["304", "HTTP/1.1 304 x|Content-Length: 2||", ["idle", "304 ", "gone"]],
  ["interim responses", "HTTP/1.1 100 x||HTTP/1.1 103 x||HTTP/1.1 204 x||", [100, 103, "idle", "204 ", "gone"]],
  ["a folded line", "HTTP/1.1 200 OK|Content-Length:| 2||hi", ["idle", "200 hi", "gone"]],
  ["a space before the first field", "HTTP/1.1 200 OK| Content-Length: 2||hi", ["gone", "EPROTO"]],
  ["nothing", "", ["gone", "ECONNRESET silent"]],
  ["half a head", "HTTP/1.1 200", ["gone", "ECONNRESET"]],
  ["half a body", "HTTP/1.1 200 OK|Content-Length: 3||hi", ["gone", "ECONNRESET"]],
  ["another protocol", "SSH-2.0||", ["gone", "EPROTO"]],
  ["ambiguous framing", "HTTP/1.1 200 OK|Content-Length: 1|Transfer-Encoding: chunked||", ["gone", "EPROTO"]],
  ["an upgrade that was not asked for", "HTTP/1.1 101 x||", ["gone", "EPROTO"]],
]) {
  test(`${name}, and then the end of the stream`, () => {
    for (const cut of [(text) => [text], (text) => [...text]]) {
      const { server, log } = ask(method);
      for (const piece of cut(response.replaceAll("|", "\r\n"))) server.send(piece);
      server.halfClose();
      assert.equal([log, server.timers.armedCount], [expected, 0]);
    }
  });
}

test("a request's body is framed as announced", () => {
  const { server, body } = ask("PUT", Length.Chunked);
  body.writeText("hi");
  body.end();
  assert.is(server.send(), "PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n");
});

test("a connection is not reused after bytes that nobody asked for, or an early answer", () => {
  const extra = ask();
  extra.server.send("HTTP/1.1 204 x\r\n\r\nHTTP/1.1 200 OK\r\n\r\n");
  assert.equal(extra.log, ["idle", "204 ", "gone"]);
  const early = ask("PUT", 10);
  early.server.send("HTTP/1.1 413 x\r\nContent-Length: 2\r\n\r\nno");
  assert.equal([early.log, early.body.open], [["gone", "413 no"], false]);
});

test("a server that never answers is given up", () => {
  const { server, log } = ask();
  server.wait(299_999);
  assert.equal(log, []);
  server.wait(1);
  assert.equal(log, ["gone", "ETIMEDOUT silent"]);
});

test("a target cannot smuggle a line", () => {
  const { server, connection } = ask();
  server.send("HTTP/1.1 204 x\r\n\r\n");
  assert.throws(() => connection.send({ method: "GET", target: "/ HTTP/1.1\r\nA: b", fields: fields() }), /unescaped/);
  assert.is(server.send(), "");
});

test.run();
