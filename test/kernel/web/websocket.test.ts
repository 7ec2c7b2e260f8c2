import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Receiver, Sender } from "ws";
import { damaged, fuzz, pieceSizes } from "../../net/http/mutation.ts";
import { Peer, pieces } from "../../net/http/peer.ts";
import { guestModules } from "./guest.ts";

const test = suite("web: WebSocket sessions");

let ours = {};
test.before(async () => {
  ours = await guestModules("websocket/session.ts");
});

const [CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG] = [0, 1, 2, 8, 9, 10];
const latin1 = (bytes) => Buffer.from(bytes).toString("latin1");

/** A frame made by the ws package. */
function frame(opcode, payload = "", options = {}) {
  const generateMask = (key) => key.set([1, 0x82, 3, 0xf4]);
  const all = { fin: true, mask: true, generateMask, maskBuffer: Buffer.alloc(4), opcode, ...options };
  return latin1(Buffer.concat(Sender.frame(Buffer.from(payload, "latin1"), all)));
}

/** What the ws package reads in `wire`, up to its first error. */
function readWithWs(wire, isServer = false) {
  const log = [];
  const receiver = new Receiver({ isServer, allowSynchronousEvents: true, maxPayload: 1 << 20 });
  receiver.on("message", (data, binary) => log.push(binary ? ["binary", latin1(data)] : ["text", String(data)]));
  receiver.on("conclude", (code, reason) => log.push(["close", code, String(reason)]));
  for (const name of isServer ? [] : ["ping", "pong"]) receiver.on(name, (data) => log.push([name, latin1(data)]));
  receiver.on("error", () => {});
  if (wire !== "") receiver.write(Buffer.from(wire, "latin1"));
  return { log, failed: receiver.errored !== null };
}

function open({ isClient = false, echo = false, ...limits } = {}) {
  const peer = new Peer();
  const log = [];
  const session = new ours.Session(
    peer,
    peer.timers,
    isClient,
    { ...ours.DEFAULT_LIMITS, ...limits },
    {
      onMessage(data) {
        log.push(typeof data === "string" ? ["text", data] : ["binary", latin1(data)]);
        if (echo) session.send(BINARY, data);
      },
      onClosed: (code, reason, error) => log.push(error ? ["failed", code] : ["close", code, reason]),
    },
  );
  return { peer, log, session };
}

test("each length form, both ways and from both ends", () => {
  for (const isClient of [false, true]) {
    for (const size of [0, 1, 125, 126, 65_535, 65_536]) {
      const payload = "abcde".repeat(size).slice(0, size);
      const { peer } = open({ isClient, echo: true });
      const answer = peer.send(frame(BINARY, payload, { mask: !isClient }));
      assert.equal(readWithWs(answer, isClient), { log: [["binary", payload]], failed: false });
    }
  }
});

test("a ping between fragments is answered, and a character may span them", () => {
  const { peer, log } = open();
  const answer = peer.send(frame(TEXT, "\xc3", { fin: false }) + frame(PING, "p") + frame(CONTINUATION, "\xa9"));
  assert.equal([log, readWithWs(answer).log], [[["text", "é"]], [["pong", "p"]]]);
});

test("a Close is echoed, and nothing after it counts", () => {
  for (const [payload, code, reason] of [
    ["", 1005, ""],
    ["\x0f\xa0bye", 4000, "bye"],
  ]) {
    const { peer, log } = open();
    const answer = readWithWs(peer.send(frame(CLOSE, payload) + frame(TEXT, "late")));
    assert.equal([log, answer.log, peer.state], [[["close", code, reason]], [["close", code, reason]], "ended"]);
  }
});

for (const [name, wire, code] of [
  ["no mask", frame(TEXT, "a", { mask: false }), 1002],
  ["a reserved bit", frame(TEXT, "a", { rsv1: true }), 1002],
  ["a reserved opcode", frame(3), 1002],
  ["a reserved control opcode", frame(11), 1002],
  ["a long ping", frame(PING, "a".repeat(126)), 1002],
  ["a split ping", frame(PING, "", { fin: false }), 1002],
  ["a stray continuation", frame(CONTINUATION), 1002],
  ["a message inside a message", frame(TEXT, "", { fin: false }) + frame(TEXT), 1002],
  ["half a close code", frame(CLOSE, "\x03"), 1002],
  ["a close code that is never sent", frame(CLOSE, "\x03\xed"), 1002],
  ["bad UTF-8", frame(TEXT, "\xed\xa0\x80"), 1007],
  ["a reason in bad UTF-8", frame(CLOSE, "\x03\xe8\xff"), 1007],
  [
    "fragments that add up to too much",
    frame(BINARY, "a".repeat(200), { fin: false }) + frame(CONTINUATION, "a"),
    1009,
  ],
  ["a length of 2^63", "\x82\xff\x80\0\0\0\0\0\0\0mask", 1009],
]) {
  test(`${name} closes with ${code}`, () => {
    const { peer, log } = open({ maxMessageBytes: 200 });
    const [[kind, sent]] = readWithWs(peer.send(wire)).log;
    assert.equal([kind, sent, log, peer.state], ["close", code, [["failed", 1006]], "ended"]);
  });
}

test("a silent peer is pinged, and dropped unless it answers", () => {
  const { peer, log } = open();
  assert.equal(readWithWs(peer.wait(60_000)).log, [["ping", ""]]);
  peer.send(frame(PONG));
  peer.wait(119_999);
  assert.equal(log, []);
  peer.wait(1);
  assert.equal([log, peer.state, peer.timers.armedCount], [[["failed", 1006]], "reset", 0]);
});

test("a peer that ignores our Close is dropped", () => {
  const { peer, log, session } = open();
  session.close(1000, "");
  peer.wait(10_000);
  assert.equal([log, peer.state], [[["failed", 1006]], "reset"]);
});

test("a client that does not read is not read from, until it does", () => {
  const { peer, log } = open({ echo: true });
  peer.reading = false;
  peer.send(frame(BINARY, "a".repeat(600_000)).repeat(4));
  assert.is(log.length, 2);
  peer.reading = true;
  peer.send();
  assert.is(log.length, 4);
});

test("sending without end to a peer that does not read drops it", () => {
  const { peer, log, session } = open({ maxQueuedBytes: 1000 });
  for (let count = 0; count < 20; count++) session.send(BINARY, new Uint8Array(100));
  assert.equal([log, peer.state, peer.queuedBytes], [[["failed", 1006]], "reset", 1020]);
});

test("damaged frames are read as the ws package reads them", () => {
  const text = fc.constantFrom("", "a", "\xc3\xa9", "\xef\xbf\xbd", "b".repeat(130));
  const message = fc.oneof(
    fc.tuple(fc.constantFrom(TEXT, BINARY), text).map((args) => frame(...args)),
    fc.tuple(text, text).map(([a, b]) => frame(TEXT, a, { fin: false }) + frame(PING, "p") + frame(CONTINUATION, b)),
    fc.constant(frame(CLOSE, "\x03\xe8ok")),
  );
  const wires = fc.array(message, { minLength: 1, maxLength: 4 }).map((list) => list.join(""));
  fuzz(fc.oneof(wires, damaged(wires, [..."\0\x7e\x7f\x80\x81\x88\x89\xfe\xff"])), pieceSizes, (wire, sizes) => {
    const { peer, log } = open({ maxMessageBytes: 1 << 20 });
    const answer = pieces(wire, sizes).reduce((all, piece) => all + peer.send(piece), "") + peer.halfClose();
    assert.equal(
      log.filter(([kind]) => kind !== "failed"),
      readWithWs(wire, true).log,
    );
    assert.equal([readWithWs(answer).failed, peer.timers.armedCount], [false, 0]);
  });
});

test.run();
