// What each of the driver's calls does on the bench, and how long it takes.

import { PciConfig } from "../../../drivers/e1000/map/index.ts";
import { allOnes, hex } from "../../../hw-sim/bytes.ts";
import type { AccessSize } from "../../../hw-sim/index.ts";
import type { Bench } from "./bench.ts";
import type { Host } from "./protocol.ts";

/** A read stalls the CPU until the card answers. A write is posted. */
const READ_NS = 1000;
/** Each further read of the same register takes a little longer, up to this, so that a long wait is few calls. */
const SLOWEST_READ_NS = 100_000;
const WRITE_NS = 100;
const CALL_NS = 50;
const MOST_SPIN_US = 10_000;
const MOST_TEXT = 300;
const MOST_LOG_LINES = 1000;

function configSize(offset: number, sizeBytes: number): AccessSize {
  if (sizeBytes !== 1 && sizeBytes !== 2 && sizeBytes !== 4)
    throw new RangeError(`an access to configuration space has 1, 2 or 4 bytes, not ${sizeBytes}`);
  if (offset >= 0 && offset < 256 && offset % sizeBytes === 0) return sizeBytes;
  throw new RangeError(`configuration space has no aligned ${sizeBytes} bytes at offset ${offset}`);
}

export function hostOf(bench: Bench): Host {
  const { card, client, loop, memory, trace } = bench;
  let poll = { address: -1, turn: 0, readNs: READ_NS };

  /** As strict as the real kernel, so that a driver that passes here also boots. */
  const checkValue = (value: number): void => {
    if (Number.isInteger(value) && value >= -(2 ** 31) && value < 2 ** 32) return;
    const saw = `a write of ${typeof value === "number" ? value : `a value of type ${typeof value}`}`;
    const hint = "Round what you divide, with Math.floor. Take the low half of an address with >>> 0.";
    bench.complain({ expected: "a register is given a whole number that fits in 32 bits", saw, section: "13.2", hint });
    throw new RangeError(saw);
  };
  const barOf = (barNumber: number) => {
    const bar = bench.pci.bars[barNumber];
    if (!bar) throw new RangeError(`PCI ${bench.pci.name} has no BAR ${barNumber}`);
    return bar;
  };
  const reach = (barNumber: number, offset: number): { address: number; io: boolean } => {
    const { address, sizeBytes, kind } = barOf(barNumber);
    if (!(offset >= 0 && offset < sizeBytes && offset % 4 === 0)) {
      const shown = Number.isInteger(offset) ? hex(offset) : offset;
      const saw = `an access at offset ${shown} of BAR${barNumber}, which is ${sizeBytes} bytes of ${kind} space`;
      const hint = "Registers are 32 bits wide, at byte offsets that are multiples of 4. None can be reached in parts.";
      bench.complain({ expected: "aligned 32-bit accesses inside the BAR", saw, section: "13.2", hint });
      throw new RangeError(saw);
    }
    bench.beforeAccess?.();
    return { address: address + offset, io: kind === "io" };
  };

  return {
    readConfig(offset, sizeBytes) {
      const size = configSize(offset, sizeBytes);
      bench.spend(READ_NS);
      const { visitor } = bench;
      if (!visitor || offset >= PciConfig.COMMAND) return card.readConfig(offset, size);
      return (((visitor.vendorId | (visitor.deviceId << 16)) >>> (8 * offset)) & allOnes(size)) >>> 0;
    },
    writeConfig(offset, sizeBytes, value) {
      const size = configSize(offset, sizeBytes);
      checkValue(value);
      bench.spend(READ_NS);
      trace.add(`write configuration space ${hex(offset, 2)} = ${hex(value >>> 0, 2 * size)}`);
      card.writeConfig(offset, size, value >>> 0);
    },
    mapBar: (barNumber) => void barOf(barNumber),
    read(barNumber, offset) {
      const { address, io } = reach(barNumber, offset);
      const value = (io ? card.readIo(address, 4) : card.readMemory(address, 4)) ?? 0xffff_ffff;
      const again = address === poll.address && bench.counts.turns === poll.turn;
      poll = {
        address,
        turn: bench.counts.turns,
        readNs: again ? Math.min(Math.ceil(1.1 * poll.readNs), SLOWEST_READ_NS) : READ_NS,
      };
      bench.spend(poll.readNs);
      return value;
    },
    write(barNumber, offset, value) {
      checkValue(value);
      const { address, io } = reach(barNumber, offset);
      poll.address = -1;
      if (io) card.writeIo(address, 4, value >>> 0);
      else card.writeMemory(address, 4, value >>> 0);
      bench.spend(WRITE_NS);
    },
    place: (bytes, alignBytes) => memory.place(bytes, alignBytes),
    release: (address) => memory.release(address),
    nowMs() {
      bench.spend(CALL_NS);
      return bench.clock.nowNs() / 1e6;
    },
    spinUs(durationUs) {
      if (!(durationUs >= 0 && durationUs <= MOST_SPIN_US))
        throw new RangeError(`spinUs takes 0 to ${MOST_SPIN_US} microseconds, not ${durationUs}; use sleep`);
      bench.spend(durationUs * 1000);
    },
    schedule: (kind, delayMs) => loop.add(kind, delayMs),
    cancel: (id) => loop.cancel(id),
    log(message) {
      bench.spend(CALL_NS);
      const line = String(message).slice(0, MOST_TEXT);
      if (bench.log.length < MOST_LOG_LINES) bench.log.push(line);
      trace.add(`log: ${line}`);
      bench.options.onLog?.(line);
    },
    answer: (json) => bench.answered(JSON.parse(json.slice(0, MOST_TEXT))),
    threw: (text, stack) => bench.threw(String(text).slice(0, MOST_TEXT), String(stack)),

    wanted: () => client.wanted(),
    reserved: (offset, memoryBytes) => client.reserved(offset, memoryBytes),
    fill: (room) => client.fill(room),
    transmitOptions: () => client.options,
    receive(frame, flags) {
      bench.spend(CALL_NS);
      trace.add(`client.receive, ${frame.length} bytes`);
      return client.receive(frame, flags);
    },
    receiveDone() {
      client.openBatch = 0;
    },
    transmitReady() {
      bench.spend(CALL_NS);
      trace.add("client.transmitReady");
      client.refused = false;
    },
    linkChanged(up) {
      trace.add(`client.linkChanged(${up})`);
      client.linkChanged(Boolean(up));
    },
  };
}
