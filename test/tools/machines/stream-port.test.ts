import { Duplex } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { StreamPort } from "../../../tools/machines/stream-port.ts";

function rig({ reads = true } = {}) {
  const [sent, written] = [[], []];
  const stream = new Duplex({ read() {}, write: (chunk, _, done) => written.push(chunk) && reads && done() });
  const port = new StreamPort();
  port.attach(stream);
  port.connect({ send: (frame) => sent.push(Uint8Array.from(frame)) });
  return { port, stream, sent, written };
}

test("frames come out as they went in, wherever the stream is cut", async () => {
  const frames = fc.array(fc.uint8Array({ minLength: 60, maxLength: 200 }), { minLength: 1 });
  const property = fc.asyncProperty(frames, fc.integer({ min: 1, max: 300 }), async (frames, cutBytes) => {
    const [from, to] = [rig(), rig()];
    for (const frame of frames) from.port.receive(frame);
    await turn();
    assert.is(from.written.length, 1);
    const [bytes] = from.written;
    assert.is(bytes.readUInt32BE(0), frames[0].length);
    for (let at = 0; at < bytes.length; at += cutBytes) to.stream.push(bytes.subarray(at, at + cutBytes));
    await turn();
    assert.equal(to.sent, frames);
  });
  await fc.assert(property, { numRuns: 50 });
});

test("a short frame is padded, and a damaged one is dropped", async () => {
  const { port, stream, sent, written } = rig();
  stream.push(Buffer.of(0, 0, 0, 2, 7, 8));
  port.receive(new Uint8Array(60), { kind: "crc" });
  await turn();
  assert.equal(sent, [Uint8Array.of(7, 8, ...new Uint8Array(58))]);
  assert.equal(written, []);
});

test("another protocol ends the stream", async () => {
  const { stream } = rig();
  stream.push("GET / HTTP/1.1\r\n");
  assert.match((await new Promise((failed) => stream.on("error", failed))).message, /QEMU's stream protocol/);
});

test("a peer that does not read costs a bounded amount of memory", async () => {
  const { port, stream } = rig({ reads: false });
  for (let count = 0; count < 1000; count++) port.receive(new Uint8Array(16_000));
  await turn();
  assert.ok(stream.writableLength > 2 ** 22 && stream.writableLength < 9 * 2 ** 20);
});

test.run();
