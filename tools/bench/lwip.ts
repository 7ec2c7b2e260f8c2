/**
 * `barewire/net` against lwIP: bulk TCP from stack to stack in one process. Both copy what is written, work out and
 * verify checksums, copy each frame once on the cable, offer a window of 64 KiB and compare every byte that arrives.
 */

import { execFileSync } from "node:child_process";
import { randomFillSync } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FrameDevice, Stack, type StreamHandler } from "../../net/index.ts";
import { buildLwipPeer } from "./lwip/build.ts";
import { alternate, type Samples } from "./samples.ts";

const WINDOW_BYTES = 65_535;
/** As in lwip/peer.c, byte n of the stream is n % PERIOD. */
const PERIOD = 251;
const PATTERN = Buffer.from(Array.from({ length: WINDOW_BYTES + PERIOD }, (_, index) => index % PERIOD));

const IDLE: StreamHandler = {
  onData: () => 0,
  onEnd() {},
  onDrain() {},
  onClose(error) {
    if (error) throw error;
  },
};

class Host {
  readonly inbox: Uint8Array[] = [];
  readonly stack = new Stack({
    now: () => performance.now(),
    random: randomFillSync,
    tcp: { receiveBufferBytes: WINDOW_BYTES },
  });
  private readonly device: FrameDevice;

  constructor(number: number, send: (frame: Uint8Array) => void) {
    this.device = new FrameDevice({ mac: Uint8Array.of(2, 0, 0, 0, 0, number), send });
    this.stack.addInterface(this.device, { addresses: [`10.77.0.${number}/24`], conflictDetection: "off" });
  }

  step(): void {
    this.device.receive(...this.inbox.splice(0));
    this.stack.poll();
  }
}

function ourCpuSeconds(totalBytes: number): number {
  const sender: Host = new Host(1, (frame) => receiver.inbox.push(frame));
  const receiver: Host = new Host(2, (frame) => sender.inbox.push(frame));
  let [sentBytes, receivedBytes] = [0, 0];

  function onData(bytes: Uint8Array, start: number, end: number): number {
    const at = receivedBytes % PERIOD;
    if (PATTERN.compare(bytes, start, end, at, at + end - start) !== 0) throw new Error("wrong bytes arrived");
    receivedBytes += end - start;
    return end - start;
  }

  function fill(): void {
    for (let hasRoom = true; hasRoom && sentBytes < totalBytes; ) {
      const [at, count] = [sentBytes % PERIOD, Math.min(WINDOW_BYTES, totalBytes - sentBytes)];
      hasRoom = socket.write(PATTERN, at, at + count);
      sentBytes += count;
    }
  }

  const before = process.cpuUsage();
  receiver.stack.tcp.listen({ port: 9, onConnection: (accepted) => (accepted.handler = { ...IDLE, onData }) });
  const target = { address: "10.77.0.2", port: 9, noDelay: true };
  const socket = sender.stack.tcp.connect(target, { ...IDLE, onConnect: fill, onDrain: fill });
  while (receivedBytes < totalBytes) {
    sender.step();
    receiver.step();
  }
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

/** Samples of each stack's payload rate, in Gbit for a second of CPU time. Ours has a lap first, while V8 compiles. */
export async function sampleAgainstLwip({ rounds = 5, bulkMib = 128 } = {}): Promise<Samples> {
  const totalBytes = bulkMib * 2 ** 20;
  const folder = mkdtempSync(join(tmpdir(), "barewire-lwip-"));
  try {
    const program = buildLwipPeer(folder);
    const lwipCpuSeconds = (): number =>
      JSON.parse(execFileSync(program, ["bench", String(totalBytes)], { encoding: "utf8" })).cpuSeconds;
    const stacks = [
      { name: "barewire/net", cpuSeconds: () => ourCpuSeconds(totalBytes) },
      { name: "lwIP", cpuSeconds: lwipCpuSeconds },
    ];
    ourCpuSeconds(totalBytes);
    return await alternate(rounds, stacks, async ({ cpuSeconds }) => (totalBytes * 8) / 1e9 / cpuSeconds());
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
