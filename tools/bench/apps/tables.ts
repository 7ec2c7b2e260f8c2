/** Times one operation on each of the stack's tables while it is full, at its usual limit and at ten times that. */

import { FrameDevice, Stack, type StackLimits } from "../../../net/index.ts";
import { resolveStackLimits } from "../../../net/limits.ts";
import { DnsType, encodeDns, parseDns } from "../../../net/wire/dns.ts";

const OPERATIONS_IN_A_LAP = 20;
const LAPS = 15;
const [OURS, ROUTER, ON_LINK, OFF_LINK] = [0x0a000001, 0x0a000002, 0x0a010000, 0x0b000000];
const ROUTER_MAC = Uint8Array.of(2, 0, 0, 0, 0, 2);
const BYTE = new Uint8Array(1);

/** Its clock stands still, so nothing expires; and its frames go nowhere. */
function host(limits: Partial<StackLimits>) {
  const stack = new Stack({ now: () => 0, random: (bytes) => crypto.getRandomValues(bytes), limits });
  const device = new FrameDevice({ mac: Uint8Array.of(2, 0, 0, 0, 0, 1), send() {} });
  const options = { addresses: ["10.0.0.1/8"], gateway: ROUTER, ipv6: false, conflictDetection: "off" } as const;
  stack.addInterface(device, options).addNeighbour(ROUTER, ROUTER_MAC);
  return { stack, device, socket: stack.udp.bind({ onMessage() {} }) };
}

/** The last fragment of datagram `id`. */
function fragment(id: number): Uint8Array {
  const view = new DataView(new ArrayBuffer(60));
  const words = [0x4500, 28, id, 1, 0x4011, 0, ROUTER >> 16, ROUTER & 0xffff, OURS >> 16, OURS & 0xffff];
  words[5] = 0xffff - (words.reduce((sum, word) => sum + word) % 0xffff);
  for (const [index, word] of [0x200, 0, 1, 0x200, 0, 2, 0x800, ...words].entries()) view.setUint16(2 * index, word);
  return new Uint8Array(view.buffer);
}

/** Each makes an operation that adds entry `index`, or that uses the table if it has no room for that. */
type Table = (made: ReturnType<typeof host>, size: number) => (index: number) => unknown;

const TABLES: Partial<Record<keyof StackLimits, Table>> = {
  neighbours:
    ({ socket }) =>
    (index) =>
      socket.send(BYTE, { address: ON_LINK + index, port: 9 }),
  destinations:
    ({ socket }) =>
    (index) =>
      socket.send(BYTE, { address: OFF_LINK + index, port: 9 }),
  reassemblies:
    ({ device }) =>
    (index) =>
      device.receive(fragment(index)),
  udpSockets:
    ({ stack, socket }, size) =>
    (index) =>
      index < size - 1
        ? stack.udp.bind({ port: 1 + index, onMessage() {} })
        : socket.send(BYTE, { address: OURS, port: 1 + (index % (size - 1)) }),
  pings:
    ({ stack }, size) =>
    (index) => {
      const cancel = stack.ping(ROUTER, { sizeBytes: 0 }, () => {});
      if (index >= size - 1) cancel();
    },
  dnsCacheRecords({ stack }) {
    const server = stack.udp.bind({
      port: 53,
      onMessage(data, from) {
        const { id = 0, questions = [] } = parseDns(data) ?? {};
        const answers = questions.map((question) => ({ ...question, ttlSeconds: 60, address: OURS }));
        server.send(encodeDns({ id, response: true, questions, answers }), from);
      },
    });
    stack.dns.setServers([OURS]);
    return (index) => stack.dns.query(`host${index}.test`, DnsType.A, () => {});
  },
};

/** Gives a function that times one lap on the table, in microseconds for an operation. */
function fill(name: string, table: Table, size: number): () => number {
  const made = host({ [name]: size, heldBytes: 2 ** 30 });
  const operate = table(made, size);
  let index = 0;
  const run = (count: number): number => {
    const startMs = performance.now();
    for (const end = index + count; index < end; index++) {
      operate(index);
      while (made.stack.poll() === 0);
    }
    return (1000 * (performance.now() - startMs)) / count;
  };
  // A full table of destinations is emptied, so that one is timed just before.
  run(name === "destinations" ? size - LAPS * OPERATIONS_IN_A_LAP : size);
  return () => run(OPERATIONS_IN_A_LAP);
}

for (const [name, table] of Object.entries(TABLES)) {
  const usual = resolveStackLimits()[name as keyof StackLimits];
  const subjects = [usual, 10 * usual].map((size) => ({ size, lap: fill(name, table, size), samples: [] as number[] }));
  // The sizes take turns, so that a drift in the host's speed falls on both.
  for (let round = 0; round < LAPS; round++) for (const { lap, samples } of subjects) samples.push(lap());
  for (const { size, samples } of subjects) console.log(`table ${JSON.stringify({ name, size, samples })}`);
}
process.exit(0);
