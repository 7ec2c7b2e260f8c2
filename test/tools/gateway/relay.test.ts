import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect } from "node:net";
import { buffer, text } from "node:stream/consumers";
import { build } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { cleanUp, closeLater, hostServer, rig, until } from "./rig.ts";

test.after.each(cleanUp);

const echo = (stream) => stream.pipe(stream);
const dial = (port) => connect({ host: "127.0.0.1", port, allowHalfOpen: true }).on("error", () => {});
const failure = async (stream) => (await once(stream.resume(), "error"))[0].code;
const publish = async (gateway, guestPort, protocol = "tcp") =>
  (await gateway.publish({ protocol, port: 0, guestPort })).port;

async function hostUdp(onMessage) {
  const socket = closeLater(createSocket("udp4", onMessage));
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return socket;
}

test("a published port carries data and half-closes both ways, and leaves no flow", async () => {
  const { gateway, addGuest } = rig();
  addGuest().listen(7, echo);
  const sent = randomBytes(2_000_000);
  assert.ok(sent.equals(await buffer(dial(await publish(gateway, 7)).end(sent))));
  await until(() => gateway.flowCount === 0);
});

test("a connection that comes before the guest has booted and listens waits for it", async () => {
  const { gateway, addGuest } = rig();
  const answer = text(dial(await publish(gateway, 7)).end("early"));
  await until(() => gateway.flowCount === 1);
  const guest = addGuest();
  await until(() => guest.stack.tcp.statistics().segmentsReceived > 1);
  guest.listen(7, echo);
  assert.is(await answer, "early");
});

test("once a port has answered, its refusal is passed on at once", async () => {
  const { gateway, addGuest } = rig({ limits: { listenWaitMs: 1e9, bootWaitMs: 1e9 } });
  const listener = addGuest().listen(7, echo);
  const port = await publish(gateway, 7);
  await text(dial(port).end());
  listener.close();
  assert.is(await failure(dial(port)), "ECONNRESET");
});

test("a reset crosses as a reset, so that a cut transfer never looks whole", async () => {
  const { gateway, addGuest } = rig({ outbound: "loopback" });
  const guest = addGuest();
  guest.listen(7, (stream) => stream.on("data", () => stream.destroy()));
  const client = dial(await publish(gateway, 7));
  client.write("x");
  assert.is(await failure(client), "ECONNRESET");

  const outgoing = guest.connect(
    "10.0.2.2",
    await hostServer((socket) => socket.on("data", () => socket.resetAndDestroy())),
  );
  outgoing.write("x");
  assert.is(await failure(outgoing), "ECONNRESET");
});

test("a guest that does not read holds the host's writer back", async () => {
  const { gateway, addGuest } = rig();
  let accepted = null;
  addGuest().listen(7, (stream) => (accepted = stream));
  const client = dial(await publish(gateway, 7)).end(Buffer.alloc(24 * 2 ** 20));
  await until(() => accepted?.readableLength > 0);
  await new Promise((resolve) => setTimeout(resolve, 200));
  assert.ok(gateway.stack.tcp.statistics().sendMemoryBytes < 4 * 2 ** 20);
  assert.not(client.writableFinished);
  assert.is((await buffer(accepted)).length, 24 * 2 ** 20);
});

test("what a guest had finished sending survives the gateway's close", async () => {
  const { gateway, addGuest } = rig();
  const guest = addGuest();
  guest.listen(7, (stream) => stream.on("error", () => {}).end("last words"));
  const client = dial(await publish(gateway, 7));
  await once(client, "readable");
  gateway.close();
  assert.is(await text(client), "last words");
});

test("10.0.2.2 is the host's loopback, and a closed port there is refused", async () => {
  const { gateway, addGuest } = rig({ outbound: "loopback" });
  const guest = addGuest();
  const sent = randomBytes(500_000);
  assert.ok(sent.equals(await buffer(guest.connect("10.0.2.2", await hostServer(echo)).end(sent))));

  const binding = await gateway.publish({ protocol: "tcp", port: 0, guestPort: 1 });
  binding.close();
  assert.is(await failure(guest.connect("10.0.2.2", binding.port)), "ECONNREFUSED");
});

test("isolated: the host is never asked for a socket, and published ports still work", async () => {
  const asked = [];
  const note = (what) => asked.push(what);
  const { gateway, addGuest } = rig({ outbound: "none", host: { connectTcp: note, openUdp: note, resolve: note } });
  const guest = addGuest();
  for (const address of ["10.0.2.2", "192.0.2.1"]) {
    guest.stack.udp.bind({ onMessage() {} }).send(Buffer.from("x"), { address, port: 9 });
    assert.is(await failure(guest.connect(address, 9)), "ECONNREFUSED");
  }
  assert.is(await guest.lookup("a.test"), "ENOTFOUND");
  guest.listen(7, echo);
  assert.is(await text(dial(await publish(gateway, 7)).end("in")), "in");
  assert.equal(asked, []);
});

test("a far address is passed to the host as it is, and answers as itself", async () => {
  const port = await hostServer(echo);
  const asked = [];
  const { nodeHost } = await import("../../../tools/gateway/node-host.ts");
  const connectTcp = (to) => asked.push(to) && nodeHost().connectTcp({ address: "127.0.0.1", port });
  const guest = rig({ outbound: "any", host: { connectTcp } }).addGuest();
  assert.is(await text(guest.connect("192.0.2.1", 443).end("far")), "far");
  assert.equal(asked, [{ address: "192.0.2.1", port: 443 }]);
});

test("past the limit of flows a connection is reset, and the others live", async () => {
  const { gateway, addGuest } = rig({ limits: { tcpFlows: 1 } });
  addGuest().listen(7, echo);
  const port = await publish(gateway, 7);
  const first = dial(port);
  await until(() => gateway.flowCount === 1);
  assert.is(await failure(dial(port)), "ECONNRESET");
  assert.is(await text(first.end("first")), "first");
});

test("each sender to a published UDP port gets its own answer, fragmented or empty", async () => {
  const { gateway, addGuest } = rig();
  const server = addGuest().stack.udp.bind({
    port: 7,
    onMessage: (data, { address, port }) => server.send(data, { address, port }),
  });
  const port = await publish(gateway, 7, "udp");
  const exchange = async (sent) => {
    const socket = await hostUdp();
    socket.send(sent, port, "127.0.0.1");
    assert.ok(sent.equals((await once(socket, "message"))[0]));
  };
  await Promise.all([0, 5, 8000].map((size) => exchange(randomBytes(size))));
});

test("an outbound datagram may be answered from another port, and its flow ends when idle", async () => {
  const { gateway, addGuest } = rig({ outbound: "loopback", limits: { udpIdleMs: 1000 } });
  const other = await hostUdp();
  const server = await hostUdp((data, from) => other.send(`got ${data}`, from.port, from.address));
  const guest = addGuest();
  const answer = await new Promise((resolve) => {
    const socket = guest.stack.udp.bind({
      onMessage: (data, from) => resolve([Buffer.from(data).toString(), from.port]),
    });
    socket.send(Buffer.from("this"), { address: "10.0.2.2", port: server.address().port });
  });
  assert.equal(answer, ["got this", other.address().port]);
  assert.is(gateway.flowCount, 1);
  await until(() => gateway.flowCount === 0);
});

test("past the limit of UDP flows the idlest is closed", () => {
  const closed = [];
  let opened = 0;
  const openUdp = () => {
    const number = opened++;
    return { send() {}, close: () => closed.push(number) };
  };
  const { clock, addGuest } = rig({ virtual: true, outbound: "loopback", host: { openUdp }, limits: { udpFlows: 2 } });
  const { udp } = addGuest().stack;
  const sockets = [0, 1, 2].map(() => udp.bind({ onMessage() {} }));
  for (const index of [0, 1, 0, 2]) {
    sockets[index].send(Buffer.from("x"), { address: "10.0.2.2", port: 9 });
    clock.advance(1e7);
  }
  assert.equal(closed, [1]);
});

test("a port in use is named, for TCP and for UDP", async () => {
  const { gateway } = rig();
  for (const protocol of ["tcp", "udp"]) {
    const port = await publish(gateway, 7, protocol);
    const { message } = await gateway.publish({ protocol, port, guestPort: 7 }).catch((error) => error);
    assert.match(message, `cannot open ${protocol.toUpperCase()} port ${port} on 127.0.0.1: it is in use`);
  }
});

test("the core bundles for a browser, and runs without Node's globals", async () => {
  const contents = `export { Gateway } from "./tools/gateway/index.ts"; export { VirtualClock } from "./hw-sim/clock.ts";`;
  const stdin = { contents, resolveDir: `${import.meta.dirname}/../../..` };
  const { outputFiles } = await build({ stdin, bundle: true, write: false, platform: "browser", globalName: "core" });
  const { runInNewContext } = await import("node:vm");
  const { Gateway, VirtualClock } = runInNewContext(`${outputFiles[0].text}; core`, {
    crypto,
    TextEncoder,
    TextDecoder,
  });
  const { decodePacket, frames } = await import("../../../tools/testing/index.ts");
  const clock = new VirtualClock();
  const { port } = new Gateway({ clock });
  const sent = [];
  port.connect({ send: (frame) => sent.push(decodePacket(frame).summary) });
  port.receive(
    frames.arpRequest({ from: { mac: "02:00:00:00:00:01", address: "10.0.2.15" }, to: { address: "10.0.2.3" } }),
  );
  clock.advance(1e6);
  assert.ok(sent.includes("ARP 10.0.2.3 is at 52:55:0a:00:02:02"), sent.join("\n"));
});

test.run();
