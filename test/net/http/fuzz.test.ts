import { createRequire } from "node:module";
import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { ClientConnection, DEFAULT_CLIENT_LIMITS } from "../../../net/http/index.ts";
import { damaged, fuzz, pieceSizes } from "./mutation.ts";
import { clientOf, fields, Peer, pieces, readBody } from "./peer.ts";

const { HTTPParser } = createRequire(import.meta.url)("_http_common");
const test = suite("http: fuzz");

const text = fc.string({ unit: fc.constantFrom(..."ab0 :;\r\n\xff"), maxLength: 30 });
const header = fc.constantFrom("", "A: b\r\n", "a:\r\nA:\tc \r\n", "Connection: keep-alive\r\n", "Cookie: \xe9\r\n");
const framed = fc.tuple(fc.array(text, { maxLength: 3 }), fc.boolean(), header).map(([parts, inChunks, extra]) => {
  const body = parts.join("");
  if (!inChunks) return { body, wire: `${extra}Content-Length: ${body.length}\r\n\r\n${body}` };
  const chunks = parts.filter(Boolean).map((part) => `${part.length.toString(16)};x=y\r\n${part}\r\n`);
  return { body, wire: `Transfer-Encoding: chunked\r\n${extra}\r\n${chunks.join("")}0\r\nT: 1\r\n\r\n` };
});
const requests = fc.array(framed, { minLength: 1, maxLength: 3 }).map((list) => ({
  wire: list.map(({ wire }, index) => `POST /${index} HTTP/1.1\r\nHost: a\r\n${wire}`).join(""),
  messages: list.map(({ body }, index) => `/${index} ${body}`),
}));
const SPLINTERS = ["\r", "\n", "\r\n", " ", "\t", "\0", ":", ",", "0", "f", "-1", "\x0b", "\xa0", "chunked"].concat(
  ["Content-Length: 1", "Transfer-Encoding: chunked", "Expect: 100-continue", "Connection: close"].map(
    (line) => `${line}\r\n`,
  ),
);

/** The requests that our server read to their ends, and all that it wrote. */
function serve(wire, sizes) {
  const messages = [];
  const client = clientOf((exchange) =>
    readBody(exchange.body, (body) => {
      messages.push(`${exchange.head.target} ${body}`);
      exchange.respond(200, "", fields(), "ok");
    }),
  );
  const output = pieces(wire, sizes).reduce((all, piece) => all + client.send(piece), "") + client.halfClose();
  assert.equal([client.errors, client.server.connections.size, client.timers.armedCount], [[], 0, 0]);
  return { messages, output };
}

/** What Node's parser reads in the same bytes before its first error. */
function parseWithNode(wire, type) {
  const parser = new HTTPParser();
  const messages = [];
  let current = "";
  parser.initialize(type, {});
  parser[HTTPParser.kOnHeaders] = (_, target) => {
    current ||= `${target} `;
  };
  parser[HTTPParser.kOnHeadersComplete] = (_major, _minor, _headers, _method, target) => {
    current ||= `${target} `;
    return 0;
  };
  parser[HTTPParser.kOnBody] = (bytes) => {
    current += bytes.toString("latin1");
  };
  parser[HTTPParser.kOnMessageComplete] = () => {
    messages.push(current);
    current = "";
  };
  const failed = parser.execute(Buffer.from(wire, "latin1")) instanceof Error;
  parser.close();
  return { messages, failed, unfinished: current };
}

test("good requests are read alike however they are cut", () => {
  fuzz(requests, pieceSizes, ({ wire, messages }, sizes) => assert.equal(serve(wire, sizes).messages, messages));
});

test("damaged requests never end elsewhere than Node says, and get well-formed answers", () => {
  const wires = requests.map(({ wire }) => wire);
  fuzz(damaged(wires, SPLINTERS), pieceSizes, (wire, sizes) => {
    const ours = serve(wire, sizes);
    assert.equal(serve(wire, [wire.length]).messages, ours.messages);
    const nodes = parseWithNode(wire, HTTPParser.REQUEST).messages;
    const common = Math.min(nodes.length, ours.messages.length);
    assert.equal(ours.messages.slice(0, common), nodes.slice(0, common));
    const answers = parseWithNode(ours.output, HTTPParser.RESPONSE);
    assert.equal([answers.failed, answers.unfinished], [false, ""]);
  });
});

test("a damaged response gives one outcome, the same however it is cut", () => {
  function outcomeOf(wire, sizes) {
    const server = new Peer();
    const outcomes = [];
    const onError = () => outcomes.push("error");
    const onResponse = (_, body) => readBody(body, (whole) => outcomes.push({ whole }), onError);
    new ClientConnection({ ...server, limits: DEFAULT_CLIENT_LIMITS }, server, { onIdle() {}, onGone() {} })
      .send({ method: "GET", target: "/", fields: fields(), lengthBytes: null }, { onResponse, onError })
      .end();
    for (const piece of pieces(wire, sizes)) server.send(piece);
    server.halfClose();
    assert.equal([outcomes.length, server.timers.armedCount], [1, 0]);
    return outcomes;
  }
  const responses = framed.map(({ wire }) => `HTTP/1.1 200 OK\r\n${wire}`);
  fuzz(damaged(responses, SPLINTERS), pieceSizes, (wire, sizes) =>
    assert.equal(outcomeOf(wire, sizes), outcomeOf(wire, [wire.length])),
  );
});

test.run();
