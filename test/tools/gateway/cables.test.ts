import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { WallClock } from "../../../hw-sim/index.ts";
import { openNetwork } from "../../../tools/gateway/network.ts";
import { frames } from "../../../tools/testing/frames.ts";
import { scratchFolder } from "../../packed.ts";
import { cleanUp, closeLater, until } from "./rig.ts";

test.after.each(cleanUp);

const socketPath = () => join(scratchFolder(), "cable");
const failure = (options) =>
  openNetwork({ clock: new WallClock(), ...options }).then(closeLater, (error) => error.message);

/** A network with a bare port where the machine would be. */
async function end(net) {
  const end = { notes: [], received: [], link: undefined };
  end.network = closeLater(await openNetwork({ clock: new WallClock(), net, notify: (note) => end.notes.push(note) }));
  end.network.connect([{ connect: (link) => (end.link = link), receive: (frame) => end.received.push(frame.slice()) }]);
  return end;
}

/** Sends until one arrives, since a peer is taken a moment after it has connected. */
const reaches = (from, to) =>
  until(() => {
    from.link.send(frames.arpRequest());
    return to.received.splice(0).length > 0;
  });

test("frames that arrive a byte at a time are put together, and short ones padded", async () => {
  const path = socketPath();
  const listener = await end(`listen=${path}`);
  const peer = connect(path).on("error", () => {});
  const frame = frames.arpRequest();
  for (const byte of [0, 0, 0, 42, ...frame.subarray(0, 42)])
    await new Promise((sent) => peer.write(Buffer.of(byte), sent));
  await until(() => listener.received.length > 0);
  assert.equal(listener.received, [frame]);
  listener.network.close();
  await once(peer.resume(), "close");
  assert.not(existsSync(path));
});

test("a peer that speaks something else is dropped with a word, and the others stay", async () => {
  const path = socketPath();
  const listener = await end(`listen=${path}`);
  const good = await end(`connect=${path}`);
  await once(
    connect(path)
      .on("error", () => {})
      .end("GET / HTTP/1.1\r\n\r\n")
      .resume(),
    "close",
  );
  await until(() => listener.notes.length > 0);
  assert.match(listener.notes[0], "does not speak QEMU's stream protocol");
  await reaches(good, listener);
});

test("connect finds a peer again that has been restarted", async () => {
  const path = socketPath();
  const first = await end(`listen=${path}`);
  const caller = await end(`connect=${path}`);
  await reaches(first, caller);
  first.network.close();
  await until(() => caller.notes.length > 0);
  assert.match(caller.notes[0], /^lost the peer at .*trying again/);
  await reaches(caller, await end(`listen=${path}`));
});

test("dgram takes frames from its peer alone", async () => {
  const [spare, peer, stranger] = [0, 1, 2].map(() => createSocket("udp4").bind(0, "127.0.0.1"));
  await Promise.all([spare, peer, stranger].map((socket) => once(socket, "listening")));
  for (const socket of [peer, stranger]) closeLater(socket);
  const { port } = spare.address();
  await once(spare.close(), "close");
  const ours = await end(`dgram=${port},${peer.address().port}`);
  await new Promise((sent) => stranger.send(frames.ping(), port, "127.0.0.1", sent));
  peer.send(frames.arpRequest(), port, "127.0.0.1");
  await until(() => ours.received.length > 0);
  assert.equal(
    ours.received.map((frame) => [...frame]),
    [[...frames.arpRequest()]],
  );
});

test("what cannot be opened is named", async () => {
  const path = socketPath();
  assert.is(
    await failure({ net: `connect=${path}` }),
    `cannot connect to ${path}: nothing listens there; start the other machine first`,
  );
  assert.match(await failure({ net: `listen=${path}`, publish: ["0:80"] }), "-p needs the gateway");
  await end(`listen=${path}`);
  assert.is(
    await failure({ net: `listen=${path}` }),
    `cannot listen on ${path}: it exists; remove it if nothing uses it`,
  );

  const { PATH } = process.env;
  closeLater({ close: () => (process.env.PATH = PATH) });
  process.env.PATH = scratchFolder();
  assert.match(await failure({ net: "tap=tap0" }), "socat is not installed; get it with apt install socat");
});

test.run();
