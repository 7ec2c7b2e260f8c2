import { suite } from "uvu";
import * as assert from "uvu/assert";
import { clientOf, echo, fields, readBody } from "./peer.ts";

const test = suite("http: server");

const crlf = (text) => text.replaceAll("|", "\r\n");
const GET = crlf("GET / HTTP/1.1|Host: a||");
const post = (headers, body = "") => crlf(`POST / HTTP/1.1|Host: a|${headers}||${body}`);
const chunked = (body) => post("Transfer-Encoding: chunked", body);
const ok = (body, extra = "") => crlf(`HTTP/1.1 200 OK|Date: d|${extra}Content-Length: ${body.length}||${body}`);
const CLOSE = "Connection: close|";

/** A client, and the exchanges that its server has left for the test to answer. */
function held(limits) {
  const exchanges = [];
  return [clientOf((exchange) => exchanges.push(exchange), limits), exchanges];
}

for (const [name, request, response, state] of [
  ["a request leaves the connection open", GET, ok("GET / "), "open"],
  [
    "pipelined requests",
    GET + post("Content-Length: 2", "hi") + GET,
    ok("GET / ") + ok("POST / hi") + ok("GET / "),
    "open",
  ],
  ["empty lines may come first", crlf("||") + GET, ok("GET / "), "open"],
  ["any letter case", crlf("POST / HTTP/1.1|hOsT:a|CONTENT-length:\t1 ||x"), ok("POST / x"), "open"],
  ["Connection: close", crlf("GET / HTTP/1.1|Host: a|Connection: TE, Close||") + GET, ok("GET / ", CLOSE), "ended"],
  ["HTTP/1.0 closes", crlf("GET / HTTP/1.0||"), ok("GET / ", CLOSE), "ended"],
  [
    "HTTP/1.0 may ask to stay",
    crlf("GET / HTTP/1.0|Connection: Keep-Alive||"),
    ok("GET / ", "Connection: keep-alive|"),
    "open",
  ],
  ["HEAD has GET's length", crlf("HEAD / HTTP/1.1|Host: a||"), ok("HEAD / ").slice(0, -7), "open"],
  ["the absolute form", crlf("GET http://b/c HTTP/1.1|Host: a||"), ok("GET http://b/c "), "open"],
  ["the asterisk form", crlf("OPTIONS * HTTP/1.1|Host: a||"), ok("OPTIONS * "), "open"],
  ["chunks, extensions and trailers", chunked("2;a=b|hi|00A|0123456789|0|T: 1||"), ok("POST / hi0123456789"), "open"],
]) {
  test(name, () => {
    const whole = clientOf();
    assert.equal([whole.send(request), whole.state], [response, state]);
    const slow = clientOf();
    assert.equal([[...request].map((byte) => slow.send(byte)).join(""), slow.state], [response, state]);
  });
}

for (const [name, request, status] of [
  ["no Host", "GET / HTTP/1.1||", 400],
  ["two Hosts", "GET / HTTP/1.1|Host: a|Host: a||", 400],
  ["a Host with a path", "GET / HTTP/1.1|Host: a/b||", 400],
  ["a space before a colon", post("Content-Length : 1", "x"), 400],
  ["a folded line", post("A: b| c"), 400],
  ["bare LF", "GET / HTTP/1.1\nHost: a\n\n", 400],
  ["bare CR", post("A: b\rc"), 400],
  ["NUL", post("A: b\0c"), 400],
  ["two spaces", "GET  / HTTP/1.1|Host: a||", 400],
  ["a target without a slash", "GET a HTTP/1.1|Host: a||", 400],
  ["a TLS handshake", "\x16\x03\x01\x02\x00", 400],
  ["two lengths", post("Content-Length: 1|Content-Length: 1", "x"), 400],
  ["a signed length", post("Content-Length: +1", "x"), 400],
  ["an empty length", post("Content-Length:"), 400],
  ["a length past 2^53", post("Content-Length: 9007199254740993"), 400],
  ["a length and chunks", post("Content-Length: 5|Transfer-Encoding: chunked", "0||"), 400],
  ["chunked that is not last", post("Transfer-Encoding: chunked, gzip"), 400],
  ["chunked twice", post("Transfer-Encoding: chunked|Transfer-Encoding: chunked"), 400],
  ["chunks in HTTP/1.0", "POST / HTTP/1.0|Transfer-Encoding: chunked||0||", 400],
  ["a chunk size with 0x", chunked("0x1|a|0||"), 400],
  ["a chunk size with bare LF", chunked("1\na|0||"), 400],
  ["a chunk longer than its size", chunked("1|ab|0||"), 400],
  ["a bad trailer", chunked("0|a b||"), 400],
  ["endless chunk extensions", chunked(`1;${"a".repeat(5000)}`), 413],
  ["a long target", `GET /${"a".repeat(16_384)}`, 414],
  ["an unknown expectation", post("Expect: more"), 417],
  ["a long header", post(`A: ${"a".repeat(16_384)}`), 431],
  ["many headers", post(`${"A: b|".repeat(255)}A: b`), 431],
  ["long trailers", chunked(`0|A: b|B: ${"a".repeat(16_384)}||`), 431],
  ["another coding", post("Transfer-Encoding: gzip, chunked"), 501],
  ["HTTP/2", "PRI * HTTP/2.0||SM||", 505],
]) {
  test(`${name} gets ${status}, and nothing after it is read`, () => {
    const client = clientOf();
    const response = client.send(crlf(request)) + client.send(GET);
    assert.equal(response.match(/^HTTP\/1\.1 \d+/gm), [`HTTP/1.1 ${status}`]);
    assert.equal([client.state, client.errors], ["ended", []]);
  });
}

test("a head of exactly the limits is served", () => {
  assert.is(clientOf(echo, { maxHeaderBytes: GET.length, maxHeaderCount: 1 }).send(GET), ok("GET / "));
  assert.match(clientOf(echo, { maxHeaderBytes: GET.length - 1 }).send(GET), " 431 ");
});

test("a limit that is unknown or cannot work is refused", () => {
  assert.throws(() => clientOf(echo, { maxHeaders: 1 }), /no limit maxHeaders; there are maxHeaderBytes/);
  assert.throws(() => clientOf(echo, { stallTimeoutMs: 0 }), /above 0/);
  assert.throws(() => clientOf(echo, { maxHeaderBytes: 40_000 }), /at most 32768/);
});

test("repeated headers are joined, and trailers are kept apart", () => {
  const [client, exchanges] = held();
  client.send(post("A: 1|Cookie: x|a: 2 |Cookie: y|Transfer-Encoding: chunked", "0|A: 3||"));
  const [{ head, body }] = exchanges;
  assert.equal([head.fields.get("a"), head.fields.get("cookie"), body.trailers.raw()], ["1, 2", "x; y", ["A", "3"]]);
});

test("a CR or LF is never written out", () => {
  for (const bad of ["a\r\nb: c", "a\nb", "a\rb", "\u010a"]) {
    assert.throws(() => fields({ a: bad }), /not allowed/);
    assert.throws(() => fields({ [bad]: "a" }), /not a valid header name/);
    const client = clientOf((exchange) => exchange.respond(200, bad, fields(), ""));
    assert.match(client.send(GET), /^HTTP\/1.1 500 /);
  }
});

test("the length sent is the body's own, in bytes", () => {
  const lies = { Date: "d", "Content-Length": "9", "Transfer-Encoding": "chunked" };
  assert.is(clientOf((exchange) => exchange.respond(200, "", fields(lies), "é")).send(GET), ok("\xc3\xa9"));
});

test("204 and 304 have no body", () => {
  const answer = (status) => clientOf((one) => one.respond(status, "", fields({ Date: "d" }), "x")).send(GET);
  assert.is(answer(204), crlf("HTTP/1.1 204 No Content|Date: d||"));
  assert.is(answer(304), crlf("HTTP/1.1 304 Not Modified|Date: d||"));
});

test("a response has the date", () => {
  const [, date] = /Date: (.*GMT)/.exec(clientOf((exchange) => exchange.respond(200, "", fields(), "")).send(GET));
  assert.ok(Math.abs(Date.parse(date) - Date.now()) < 60_000);
});

test("a streamed body is chunked, or for HTTP/1.0 ends with the connection", () => {
  const stream = (exchange) => {
    const body = exchange.begin(200, "", fields({ Date: "d" }));
    for (const text of ["a", "", "é"]) body.writeText(text);
    body.end(fields({ T: "1" }));
  };
  const start = "HTTP/1.1 200 OK|Date: d|";
  assert.is(clientOf(stream).send(GET), crlf(`${start}Transfer-Encoding: chunked||1|a|2|\xc3\xa9|0|T: 1||`));
  assert.is(clientOf(stream).send(crlf("GET / HTTP/1.0|Connection: keep-alive||")), crlf(`${start}${CLOSE}|a\xc3\xa9`));
});

test("a streamed body that misses its length ends the connection", () => {
  for (const text of ["a", "abc"]) {
    const client = clientOf((exchange) => {
      const body = exchange.begin(200, "", fields({ "Content-Length": "2" }));
      body.writeText(text);
      body.end();
    });
    assert.not.match(client.send(GET + GET), /abc|HTTP.*HTTP/s);
    assert.equal([client.state, client.errors.map((error) => error.name)], ["ended", ["RangeError"]]);
  }
});

test("a pipelined request waits for the answer before it", () => {
  const [client, exchanges] = held();
  client.send(GET + GET);
  assert.is(exchanges.length, 1);
  echo(exchanges[0]);
  client.send();
  assert.is(exchanges.length, 2);
});

test("100 Continue is sent when the body is first read, and not to a request that is refused", () => {
  const request = post("Expect: 100-Continue|Content-Length: 2");
  const [client, exchanges] = held();
  assert.is(client.send(request), "");
  echo(exchanges[0]);
  assert.is(client.send(), crlf("HTTP/1.1 100 Continue||"));
  assert.is(client.send("hi"), ok("POST / hi"));
  const refusing = clientOf((exchange) => exchange.respond(403, "", fields(), ""));
  assert.match(refusing.send(request), /^HTTP\/1.1 403 .*Connection: close/s);
});

test("a client that half-closes gets every answer", () => {
  const [client, exchanges] = held();
  client.send(GET + GET);
  client.halfClose();
  echo(exchanges[0]);
  assert.is(client.send(), ok("GET / "));
  echo(exchanges[1]);
  assert.equal([client.send(), client.state], [ok("GET / ", CLOSE), "ended"]);
});

test("a body that is cut short fails its reader", () => {
  for (const leave of ["halfClose", "reset"]) {
    const seen = [];
    const client = clientOf(({ body }) => readBody(body, assert.unreachable, (error) => seen.push(error.message)));
    client.send(post("Content-Length: 5", "ab"));
    client[leave]();
    assert.match(seen.join(), leave === "reset" ? /^ECONNRESET[^,]*$/ : /^the request is cut short$/);
    assert.is(client.server.connections.size, 0);
  }
});

test("a body that nobody reads is skipped, unless it is large", () => {
  const ignore = (exchange) => exchange.respond(200, "", fields({ Date: "d" }), "");
  assert.is(clientOf(ignore).send(post("Content-Length: 50000", "a".repeat(50_000)) + GET), ok("") + ok(""));
  assert.is(clientOf(ignore).send(post("Content-Length: 5000000")), ok("", CLOSE));
  const endless = clientOf(ignore);
  endless.send(chunked(`200000|${"a".repeat(2 << 20)}`));
  assert.is(endless.state, "ended");
});

test("a body that is not read yet holds the client back", () => {
  const [client, exchanges] = held();
  client.send(post("Content-Length: 100000", "a".repeat(100_000)));
  assert.equal([client.paused, client.unread.length], [true, 100_000]);
  assert.is(client.wait(600_000), "");
  echo(exchanges[0]);
  assert.is(client.send(), ok(`POST / ${"a".repeat(100_000)}`));
});

test("a client that does not read gets no more answers, and is dropped", () => {
  let served = 0;
  const client = clientOf((exchange) => exchange.respond(200, "", fields(), `${++served}`.repeat(70_000)));
  client.reading = false;
  client.send(GET.repeat(5));
  assert.is(served, 1);
  client.wait(59_999);
  assert.is(client.state, "open");
  client.wait(1);
  assert.equal([client.state, client.server.connections.size], ["reset", 0]);
});

for (const [name, start, drip, limitMs, answer] of [
  ["a silent client", "", "", 30_000, /^$/],
  ["a head that drips", "GET /", "a", 30_000, /^HTTP\/1.1 408 /],
  ["a second head that drips", `${GET}GET /`, "a", 30_000, /^HTTP\/1.1 408 /],
  ["a body that stops", post("Content-Length: 5", "a"), "", 30_000, /^HTTP\/1.1 408 /],
  ["an idle connection", GET, "", 75_000, /^$/],
  ["a client that sends only empty lines", GET, "\r\n", 75_000, /^$/],
]) {
  test(`${name} is dropped after ${limitMs} ms`, () => {
    const client = clientOf();
    client.send(start);
    while (client.nowMs < limitMs - 1000) {
      client.wait(1000);
      client.send(drip);
    }
    assert.is(client.state, "open");
    assert.match(client.wait(1000), answer);
    assert.is(client.state, "ended");
    client.wait(5000);
    assert.equal([client.server.connections.size, client.timers.armedCount], [0, 0]);
  });
}

test("a slow handler and a slow but steady body are not dropped", () => {
  const [client, exchanges] = held();
  client.send(post("Content-Length: 4"));
  for (const byte of "abcd") assert.is(client.wait(29_000) + client.send(byte), "");
  client.wait(3_600_000);
  echo(exchanges[0]);
  assert.is(client.send(), ok("POST / abcd"));
});

test("an upgrade hands over the stream with what followed the head", () => {
  let taken = "";
  const client = clientOf((exchange) => {
    exchange.upgrade(fields({ Upgrade: "x" })).handler = {
      onData(bytes, start, end) {
        taken += bytes.toString("latin1", start, end);
        return end - start;
      },
    };
  });
  assert.is(client.send(`${GET}early`), crlf("HTTP/1.1 101 Switching Protocols|Upgrade: x||"));
  assert.equal([taken, client.server.connections.size, client.timers.armedCount], ["early", 0, 0]);
});

test("draining waits for the request under way", () => {
  const [client, exchanges] = held();
  let drained = false;
  client.send(GET);
  client.server.drain(() => {
    drained = true;
  });
  assert.not(drained);
  echo(exchanges[0]);
  assert.equal([client.halfClose(), drained], [ok("GET / ", CLOSE), true]);
});

test.run();
