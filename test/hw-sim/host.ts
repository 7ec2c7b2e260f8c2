// A driver's moves, one call each, on anything that has an 8254x in a slot: the model, or QEMU's device.

import { Ctrl, Mdic, Rah, Rctl, Reg, RxStatus, TxCmd } from "../../drivers/e1000/map/index.ts";

export const MAC = [0x52, 0x54, 0x00, 0x12, 0x34, 0x56];
export const PEER = [0x02, 0xaa, 0xbb, 0xcc, 0xdd, 0xee];
export const BROADCAST = [255, 255, 255, 255, 255, 255];
export const GROUP = [0x01, 0x00, 0x5e, 0x00, 0x9a, 0xbc];

/** Where things lie, in a machine with RAM from 0 to `At.RAM_END`. */
export const At = {
  RECEIVE_RING: 0x100000,
  TRANSMIT_RING: 0x102000,
  RECEIVE_BUFFERS: 0x110000,
  TRANSMIT_BUFFERS: 0x1a0000,
  RAM_END: 0x200000,
  REGISTERS: 0xfe000000,
  FLASH: 0xfd000000,
  IO: 0xc000,
};
export const RING = 16;
export const BUFFER_STRIDE = 0x4000;
export const RCTL = Rctl.EN | Rctl.BAM | Rctl.SECRC;
/** EN, PSP, CT 15 and COLD 64. */
export const TCTL = 0x400fa;
export const WHOLE = TxCmd.EOP | TxCmd.IFCS | TxCmd.RS;

/** A frame whose every byte depends on `id`. */
export function frame(size = 60, to = MAC, id = 1) {
  const bytes = Buffer.alloc(size).map((_, at) => id * 7 + at + (at >> 8));
  bytes.set([...to, ...PEER, 0x88, 0xb5].slice(0, size));
  return bytes;
}

export const pause = (slots, to = [1, 0x80, 0xc2, 0, 0, 1], from = PEER, opcode = 1) =>
  Buffer.concat([Uint8Array.of(...to, ...from, 0x88, 0x08, 0, opcode, slots >> 8, slots)], 60);

export function words(...values) {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value >>> 0, 4 * index);
  return bytes;
}

/** A context descriptor (Table 3-13) for a packet of `packets.ts`. */
export function context({ options, bytes }, { mss = 0, command = 0, ...fields } = {}) {
  const { ipStart, transportStart, payloadStart } = options;
  const tcp = payloadStart - transportStart > 8;
  const ipv4 = bytes[ipStart] >> 4 === 4;
  const { tucso = transportStart + (tcp ? 16 : 6), tucse = 0, paylen = mss && bytes.length - payloadStart } = fields;
  const tucmd = command | 0x20 | (mss ? 4 : 0) | (ipv4 ? 2 : 0) | (tcp ? 1 : 0);
  return words(
    ipStart | ((ipStart + 10) << 8) | ((transportStart - 1) << 16),
    transportStart | (tucso << 8) | (tucse << 16),
    paylen | (tucmd << 24),
    (payloadStart << 8) | (mss << 16),
  );
}

/**
 * A subclass supplies `card` (a PciTarget), `load`, `store`, `wait`, `inject`, `sent` and `asserted`. `start` follows
 * chapter 14, so that the checker has nothing to say unless a test changes a step.
 */
export class Host {
  private nextReceive = 0;
  private nextTransmit = 0;
  private nextData = At.TRANSMIT_BUFFERS;

  /** Assigns the BARs, and turns on decoding and bus mastering. */
  enumerate(command = 7, registers = At.REGISTERS, io = At.IO) {
    Object.assign(this, { registers, io });
    for (let offset = 0x10; offset <= 0x24; offset += 4) {
      this.card.writeConfig(offset, 4, 0xffffffff);
      const probe = this.config(offset);
      this.card.writeConfig(offset, 4, probe & 1 ? io : offset === 0x10 ? registers : At.FLASH);
      if ((probe & 7) !== 4) continue;
      offset += 4;
      this.card.writeConfig(offset, 4, 0);
    }
    this.card.writeConfig(4, 2, command);
    return this;
  }

  config = (offset, size = 4) => this.card.readConfig(offset, size);
  read = (offset, size = 4) => this.card.readMemory(this.registers + offset, size);
  write = (offset, value, size = 4) => this.card.writeMemory(this.registers + offset, size, value >>> 0);
  set = (offset, bits) => this.write(offset, this.read(offset) | bits);
  clear = (offset, bits) => this.write(offset, this.read(offset) & ~bits);
  /** Which of `causes` have happened since the last look. */
  causes = (causes) => this.read(Reg.ICR) & causes;
  /** The counters that are not 0, by name. */
  counts = (...names) =>
    Object.fromEntries(names.map((name) => [name, this.read(Reg[name])]).filter(([, count]) => count > 0));

  /** Reads a PHY register, or with a value writes it. */
  phy(register, value) {
    this.write(Reg.MDIC, (value === undefined ? Mdic.OP_READ : Mdic.OP_WRITE | value) | (1 << 21) | (register << 16));
    if (!(this.read(Reg.MDIC) & Mdic.R)) this.wait(30_000);
    return this.read(Reg.MDIC) & 0xffff;
  }

  /** `changes` replaces a register's value, with null leaves its write out, or adds a write ahead of the rings. */
  start(changes = {}, { dma64 = true } = {}) {
    this.nextReceive = this.nextTransmit = 0;
    for (let index = 0; index < RING; index++) this.post(index);
    this.store(At.TRANSMIT_RING, new Uint8Array(16 * RING));
    const table = Array.from({ length: 128 }, (_, entry) => [Reg.MTA + 4 * entry, 0]);
    const steps = new Map([
      [Reg.CTRL, Ctrl.SLU | Ctrl.FD],
      [Reg.RAL, 0x12005452],
      [Reg.RAH, Rah.AV | 0x5634],
      ...table,
      [Reg.TIPG, 0x60200a],
      [Reg.RDBAL, At.RECEIVE_RING],
      [Reg.RDBAH, dma64 ? 0 : null],
      [Reg.RDLEN, 16 * RING],
      [Reg.RDH, 0],
      [Reg.RDT, RING - 1],
      [Reg.TDBAL, At.TRANSMIT_RING],
      [Reg.TDBAH, dma64 ? 0 : null],
      [Reg.TDLEN, 16 * RING],
      [Reg.TDH, 0],
      [Reg.TDT, 0],
    ]);
    const { [Reg.RCTL]: rctl = RCTL, [Reg.TCTL]: tctl = TCTL, ...others } = changes;
    for (const [offset, value] of Object.entries(others)) steps.set(Number(offset), value);
    for (const [offset, value] of [...steps, [Reg.TCTL, tctl], [Reg.RCTL, rctl]]) {
      if (value !== null) this.write(offset, value);
    }
    this.settle();
    this.read(Reg.STATUS);
    this.read(Reg.ICR);
    return this;
  }

  /** Writes a fresh receive descriptor. */
  post(index, address = At.RECEIVE_BUFFERS + index * BUFFER_STRIDE, status = 0) {
    this.store(At.RECEIVE_RING + 16 * index, words(address, address / 2 ** 32, 0, status));
  }

  receiveDescriptor(index) {
    const raw = this.load(At.RECEIVE_RING + 16 * index, 16);
    const length = raw.readUInt16LE(8);
    const bytes = this.load(raw.readUInt32LE(0), length);
    const [status, errors] = raw.subarray(12);
    return { bytes, length, checksum: raw.readUInt16LE(10), status, errors, special: raw.readUInt16LE(14) };
  }

  /** Takes the descriptors that are done, and gives them back. */
  take() {
    const done = [];
    for (;;) {
      const descriptor = this.receiveDescriptor(this.nextReceive);
      if (!(descriptor.status & RxStatus.DD)) return done;
      done.push(descriptor);
      this.post(this.nextReceive);
      this.write(Reg.RDT, this.nextReceive);
      this.nextReceive = (this.nextReceive + 1) % RING;
    }
  }

  /** Sends a frame to the card, and returns the last descriptor that it fills, if any. */
  receive(bytes, damage) {
    this.inject(bytes, damage);
    return this.take().at(-1);
  }

  /** Which of these frames reach memory. */
  admits = (...frames) => frames.map((bytes) => this.receive(bytes) !== undefined);

  /** A legacy descriptor for a copy of `bytes`, or with `popts` a data descriptor. */
  data(bytes, command = WHOLE, { popts, css = 0, cso = 0, special = 0, status = 0, address } = {}) {
    if (this.nextData + bytes.length > At.RAM_END) this.nextData = At.TRANSMIT_BUFFERS;
    const at = address ?? this.nextData;
    this.store(this.nextData, bytes);
    this.nextData += bytes.length;
    const kind = popts === undefined ? cso << 16 : 0x100000 | (TxCmd.DEXT << 24);
    const upper = status | ((popts ?? css) << 8) | (special << 16);
    return words(at, at / 2 ** 32, bytes.length | kind | (command << 24), upper);
  }

  /** Puts descriptors in the transmit ring, and moves the tail past them. */
  queue(...descriptors) {
    for (const descriptor of descriptors) {
      this.store(At.TRANSMIT_RING + 16 * this.nextTransmit, descriptor);
      this.nextTransmit = (this.nextTransmit + 1) % RING;
    }
    this.write(Reg.TDT, this.nextTransmit);
  }

  /** `queue`, which also returns the frames that have left. */
  transmit(...descriptors) {
    this.queue(...descriptors);
    return this.sent();
  }

  send = (bytes = frame(60, PEER), command = WHOLE, fields = {}) => this.transmit(this.data(bytes, command, fields));
  transmitStatus = (index) => this.load(At.TRANSMIT_RING + 16 * index + 12, 1)[0];

  /** Clocks `count` bits of `value` into a serial chip, and returns what came out after each rising edge. */
  shift(register, idle, value, count) {
    let result = 0;
    for (let bit = count - 1; bit >= 0; bit--) {
      const pins = idle | (((value >>> bit) & 1) << 2);
      this.write(register, pins);
      this.write(register, pins | 1);
      result = (result << 1) | ((this.read(register) >> 3) & 1);
      this.write(register, pins);
    }
    return result >>> 0;
  }

  /** One command to the EEPROM through EECD: pairs of a value and its width in bits. Returns the last answer. */
  eepromCommand(spi, ...fields) {
    const [idle, selected] = spi ? [0x52, 0x50] : [0x50, 0x52];
    this.write(Reg.EECD, idle);
    this.write(Reg.EECD, selected);
    const answers = fields.map(([value, count]) => this.shift(Reg.EECD, selected, value, count));
    this.write(Reg.EECD, idle);
    this.write(Reg.EECD, idle & ~0x40);
    return answers.at(-1);
  }
}
