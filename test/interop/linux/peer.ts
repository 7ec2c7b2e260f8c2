import { randomFillSync } from "node:crypto";
import { FrameDevice, Stack } from "barewire/net";

/** A host on a test network's switch with an MTU of 9000, which echoes TCP on port 7. It takes `addInterface`'s options. */
export function addJumboPeer(network, ...interfaces) {
  const { clock } = network;
  let link = null;
  let nextPoll = null;
  const pollAt = (timeMs) => {
    nextPoll?.cancel();
    if (timeMs !== Infinity) nextPoll = clock.schedule(timeMs * 1e6 - clock.nowNs(), () => pollAt(stack.poll()));
  };
  const stack = new Stack({ now: () => clock.nowNs() / 1e6, random: randomFillSync, onWake: () => pollAt(0) });
  const device = new FrameDevice({
    mac: Uint8Array.of(2, 0, 0, 0, 0, 1),
    mtu: 9000,
    send: (frame) => link?.send(frame),
  });
  for (const options of interfaces) stack.addInterface(device, { ipv6: false, conflictDetection: "off", ...options });
  stack.tcp.listen({
    port: 7,
    onConnection(socket) {
      socket.handler = {
        onData(bytes, start, end) {
          socket.write(bytes, start, end);
          return end - start;
        },
        onDrain() {},
        onClose() {},
        onEnd: () => socket.end(),
      };
    },
  });
  network.connect({
    connect(end) {
      link = end;
    },
    receive(frame) {
      const copy = frame.slice();
      clock.schedule(0, () => device.receive(copy));
    },
  });
  pollAt(0);
}
