/** Bulk TCP between two `sim` guests, through both drivers, both models and a switch. */
import { Network } from "../testing/index.ts";

const BLOCK_BYTES = 2 ** 20;

/** Each block starts with its number, and the rest never repeats, so a byte that is lost, doubled or moved shows. */
const GUEST = `
  import { connect, listen } from "barewire";

  const words = new Int32Array(${BLOCK_BYTES / 4}).map((_, index) => Math.imul(index, 0x9e3779b1));
  const { RECEIVER } = process.env;
  const [total, blocksInALap] = [process.env.BLOCKS, process.env.BLOCKS_IN_A_LAP].map(Number);

  async function send() {
    const conn = await connect({ hostname: RECEIVER, port: 9 });
    for (let block = 0; block < total; block++) {
      words[0] = block;
      await conn.write(new Uint8Array(words.buffer));
    }
    await conn.closeWrite();
  }

  function same(got, wanted) {
    for (let index = 0; index < wanted.length; index++) if (got[index] !== wanted[index]) return false;
    return true;
  }

  async function receive() {
    const listener = listen({ port: 9 });
    console.log("listening");
    const conn = await listener.accept();
    const bytes = new Uint8Array(words.byteLength);
    for (let block = 0; block < total; block++) {
      for (let filled = 0; filled < bytes.length; ) {
        const count = await conn.read(bytes.subarray(filled));
        if (count === null) throw new Error("the stream ended in block " + block);
        filled += count;
      }
      words[0] = block;
      if (!same(new Int32Array(bytes.buffer), words)) throw new Error("block " + block + " is not what was sent");
      if ((block + 1) % blocksInALap === 0) console.log("lap");
    }
    if ((await conn.read(bytes)) !== null) throw new Error("more came than was sent");
    console.log("whole");
  }

  await (RECEIVER ? send() : receive());`;

export interface SimTcpOptions {
  /** How many samples. Default 5. */
  readonly rounds?: number;
  /** What each sample times. Default 128. */
  readonly bulkMib?: number;
}

/**
 * Samples of the payload's rate, in Gbit/s of wall time, from one connection. A first lap, during which V8 compiles, is
 * not among them. Throws if a byte arrives wrong.
 */
export async function sampleSimTcp({ rounds = 5, bulkMib = 128 }: SimTcpOptions = {}): Promise<number[]> {
  const network = new Network({ timeoutMs: 600_000 });
  try {
    const env = { BLOCKS: String((rounds + 1) * bulkMib), BLOCKS_IN_A_LAP: String(bulkMib) };
    const receiver = await network.boot({ source: GUEST }, { name: "the receiver", env });
    await receiver.waitFor("listening\n");
    await network.boot({ source: GUEST }, { name: "the sender", env: { ...env, RECEIVER: receiver.address } });
    await receiver.waitFor("lap\n");
    const samples: number[] = [];
    while (samples.length < rounds) {
      const startMs = performance.now();
      await receiver.waitFor("lap\n");
      samples.push((bulkMib * BLOCK_BYTES * 8) / ((performance.now() - startMs) * 1e6));
    }
    await receiver.waitFor("whole\n");
    return samples;
  } finally {
    await network.close();
  }
}
