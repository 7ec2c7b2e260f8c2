// A guest that does anything at all to the card. Its moves lean towards values that get past the first check.

import { FAULTS, PART_NAMES } from "../../hw-sim/index.ts";
import { offsetsOf, REGISTERS } from "../../hw-sim/registers/table.ts";
import {
  At,
  BROADCAST,
  context,
  data,
  frame,
  GROUP,
  HIGH,
  MAC,
  packet,
  pause,
  Reg,
  RING,
  tagged,
  words,
} from "./rig.ts";

const OFFSETS = REGISTERS.map(offsetsOf);
const BUSY = [
  Reg.RCTL,
  Reg.TCTL,
  Reg.CTRL,
  Reg.RDT,
  Reg.TDT,
  Reg.TXDCTL,
  Reg.RXDCTL,
  Reg.PBA,
  Reg.RXCSUM,
  Reg.WUC,
  Reg.IMS,
];
const POINTERS = [Reg.RDT, Reg.TDT, Reg.RDH, Reg.TDH, Reg.RDLEN, Reg.TDLEN, Reg.RDTR, Reg.TIDV, Reg.FCRTH, Reg.ITR];
const DAMAGE = ["crc", "alignment", "symbol", "sequence", "data", "carrier-extension"];
const NOISE = data(20_000);

export const randomCard = ({ pick }) => ({
  part: pick(...PART_NAMES),
  timing: pick("untimed", "timed", { wire: true }, { dmaLatencyNs: 500 }),
  flash: pick(undefined, undefined, NOISE),
  partner: pick({}, {}, {}, { modes: ["100half"] }, { autoNegotiation: false }),
});

/** Makes one move. With `faults` it may also inject one, which saved state does not cover. */
export function move(rig, dice, faults) {
  const { below, chance, pick, size } = dice;
  const { card } = rig;
  const word = () =>
    pick(below(2 ** 32), below(2 ** 32), below(RING + 1), size(2 ** 20), 2 ** below(32), 2 ** 32 - 1, 0);
  const width = () => pick(4, 4, 4, 4, 2, 1);
  const address = () =>
    pick(
      At.TRANSMIT_BUFFERS + below(9999),
      At.TRANSMIT_RING,
      At.RECEIVE_RING,
      At.RAM_END - below(99),
      HIGH,
      0,
      2 ** 63,
    );
  const message = () => packet({ payload: NOISE.subarray(0, size(6000)), udp: chance(0.3), ipv6: chance(0.3) });
  const mutated = (bytes) => {
    for (let count = below(3); count > 0; count--) bytes[below(Math.min(bytes.length, 70))] = pick(below(256), 0, 255);
    return bytes;
  };
  const anyFrame = () =>
    pick(
      () => Buffer.from(NOISE.subarray(0, size(17_000) - 1)),
      () => frame(60, pick(MAC, BROADCAST, GROUP)),
      () => message().bytes,
      () => tagged(message().bytes, below(65536)),
      () => pause(size(65535) - 1),
    )();
  const descriptor = () =>
    pick(
      () => rig.data(anyFrame()),
      () => rig.data(anyFrame(), below(256), { popts: pick(undefined, 3), cso: below(256), css: below(256) }),
      () => mutated(context(message(), { mss: pick(0, size(9000), 1460) })),
      () => rig.data(message().bytes, 0x0f, { popts: 3 }),
      () => rig.data(anyFrame(), below(256), { address: address() }),
      () => words(address(), 0, word(), word()),
    )();
  const arrive = () => {
    const bytes = anyFrame();
    if (chance(0.8) && bytes.length > 6) bytes.set(MAC);
    mutated(bytes);
    const damage = chance(0.1) ? { kind: pick(...DAMAGE) } : undefined;
    for (let count = pick(1, 1, 1, 20); count > 0; count--) rig.inject(bytes, damage);
  };
  const queue = () => rig.queue(...Array.from({ length: size(6) }, descriptor));
  const flip = (offset) => rig.write(offset, card.peek(offset) ^ (1 << below(32)));
  const wait = () => {
    const endNs = rig.clock.nowNs() + size(3e9);
    // A ring can hold days of work, which is no runaway as long as time passes.
    for (let events = 0; events < 40 && rig.clock.nextEventNs() <= endNs; events++) rig.clock.runNext();
    if (rig.clock.nextEventNs() > endNs) rig.clock.advanceTo(endNs);
  };
  const rare = () =>
    pick(
      () => card.writeConfig(pick(4, 0x0c, 0xe0, 0xf0, 0xf4, below(256)), width(), word()),
      () => [
        card.writeIo(At.IO, 4, word()),
        card.writeIo(At.IO + below(8), width(), word()),
        card.readIo(At.IO + below(8), width()),
      ],
      () => [
        card.writeMemory(At.FLASH + below(0x10000), width(), word()),
        card.readMemory(At.FLASH + below(0x10000), width()),
      ],
      () => rig.write(Reg.MDIC, 0x04200000 | (pick(0, 0, 4, 9, below(32)) << 16) | below(65536)),
      () =>
        rig.eepromCommand(chance(0.5), [pick(6, 0x130), pick(8, 9)]) +
        rig.eepromCommand(chance(0.5), [word(), 32], [word(), 9]),
      () => rig.write(Reg.PBM + 16 * below(8) + 1024 * pick(0, 48), word()),
      () => (rig.cable.plugged ? rig.cable.pull() : rig.cable.plug()),
      () => card.setPin(pick(0, 4, 6, 7, "xoff", "xon"), chance(0.5)),
      () => faults && card.faults.inject(pick(...Object.keys(FAULTS)), { durationNs: size(1e6), count: size(20) }),
    )();
  const register = () => {
    const entries = pick(...OFFSETS);
    return entries[below(entries.length)];
  };
  pick(
    arrive,
    arrive,
    arrive,
    queue,
    queue,
    queue,
    wait,
    wait,
    rare,
    () => rig.write(register(), word()),
    () => flip(pick(...BUSY)),
    () => flip(pick(...BUSY)),
    () =>
      chance(0.7) ? rig.write(Reg.RDT, (card.peek(Reg.RDH) + RING - 1) % RING) : rig.write(pick(...POINTERS), word()),
    () => [rig.read(register()), rig.read(below(0x20000), width()), rig.write(below(0x20000), word(), width())],
    () => rig.post(below(RING), address()),
  )();
}
