// A gateway, and stacks that stand in for guests, with no machine between them.
import { once } from "node:events";
import { createServer } from "node:net";
import { Switch, seededRandom, VirtualClock, WallClock } from "../../../hw-sim/index.ts";
import { FrameDevice, Stack } from "../../../net/index.ts";
import { Gateway } from "../../../tools/gateway/index.ts";
import { nodeHost } from "../../../tools/gateway/node-host.ts";
import { socketStream } from "../../../tools/testing/socket-stream.ts";

const cleanups = [];

export function cleanUp() {
  for (const cleanup of cleanups.splice(0).reverse()) cleanup();
}

/** The host's loopback, and a failure for anything else. */
function loopbackHost() {
  const host = nodeHost();
  const refuse = () => {
    throw new Error("the gateway reached beyond loopback");
  };
  return {
    ...host,
    connectTcp: (to) => (to.address === "127.0.0.1" ? host.connectTcp(to) : refuse()),
    openUdp: (address, listener) => (address === "127.0.0.1" ? host.openUdp(address, listener) : refuse()),
    resolve: refuse,
    query: refuse,
  };
}

export function rig({ virtual = false, host, ...options } = {}) {
  const clock = virtual ? new VirtualClock() : new WallClock();
  const gateway = new Gateway({ clock, host: { ...loopbackHost(), ...host }, seed: 1, ...options });
  const hub = new Switch(clock);
  hub.connect(gateway.port);
  cleanups.push(() => {
    gateway.close();
    clock.stop?.();
  });
  let count = 0;

  function addGuest(configuration = { addresses: ["10.0.2.15/24"], gateway: "10.0.2.2", dns: ["10.0.2.3"] }) {
    const random = seededRandom(++count);
    const events = [];
    let link = null;
    let next = null;
    const pollIn = (delayMs) => {
      next?.cancel();
      if (delayMs < Infinity) next = clock.schedule(delayMs * 1e6 + 1, poll);
    };
    const poll = () => pollIn(stack.poll() - clock.nowNs() / 1e6);
    const stack = new Stack({
      now: () => clock.nowNs() / 1e6,
      random: (bytes) => bytes.set(bytes.map(() => random() * 256)),
      onWake: () => pollIn(0),
      onEvent: (event) => events.push(event),
    });
    const device = new FrameDevice({ mac: Uint8Array.of(2, 0, 0, 0, 0, count), send: (frame) => link.send(frame) });
    hub.connect({ connect: (end) => (link = end), receive: (frame) => device.receive(frame) });
    stack.addInterface(device, { ipv6: false, ...configuration });
    pollIn(0);
    return {
      stack,
      events,
      mac: device.mac,
      connect: (address, port) => socketStream(stack.tcp.connect({ address, port }, {}), clock, () => {}),
      listen: (port, serve) =>
        stack.tcp.listen({ port, onConnection: (socket) => serve(socketStream(socket, clock, () => {})) }),
      lookup: (name) =>
        new Promise((resolve) =>
          stack.dns.lookup(name, { family: 4 }, (error, found) => resolve(error?.code ?? found)),
        ),
    };
  }
  return { clock, gateway, hub, addGuest };
}

/** A TCP server on a free port of loopback. */
export async function hostServer(serve) {
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    cleanups.push(() => socket.destroy());
    serve(socket.on("error", () => {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanups.push(() => server.close());
  return server.address().port;
}

export function closeLater(socket) {
  cleanups.push(() => socket.close());
  return socket;
}

export async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    if (tries === 3000) throw new Error(`never true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
