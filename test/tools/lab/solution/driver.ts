// The reference solution of all six labs, as the handouts lead to it. It is not part of the packed package.

import type {
  DeviceCapabilities,
  DeviceClient,
  DmaMemory,
  Driver,
  Kernel,
  NetDevice,
  PciFunction,
  Registers,
  TransmitOptions,
} from "barewire/e1000";

const [CTRL, STATUS, EERD, MDIC] = [0x0, 0x8, 0x14, 0x20];
const [ICR, ITR, IMS, IMC] = [0xc0, 0xc4, 0xd0, 0xd8];
const [RCTL, RDBAL, RDBAH, RDLEN, RDH, RDT] = [0x100, 0x2800, 0x2804, 0x2808, 0x2810, 0x2818];
const [TCTL, TIPG, TDBAL, TDBAH, TDLEN, TDH, TDT] = [0x400, 0x410, 0x3800, 0x3804, 0x3808, 0x3810, 0x3818];
const [RXCSUM, MTA, RAL0, RAH0] = [0x5000, 0x5200, 0x5400, 0x5404];

const [CTRL_SLU, CTRL_RST, STATUS_LU] = [1 << 6, 1 << 26, 1 << 1];
const [MDIC_WRITE, MDIC_READ, MDIC_READY, MDIC_ERROR] = [1 << 26, 2 << 26, 1 << 28, 1 << 30];
const PHY_POWER_DOWN = 1 << 11;
const [TXDW, LSC, RXO, RXT0] = [1 << 0, 1 << 2, 1 << 6, 1 << 7];
const [ENABLE, TCTL_PSP, RCTL_MPE, RCTL_BAM, RCTL_SECRC] = [1 << 1, 1 << 3, 1 << 4, 1 << 15, 1 << 26];
const RAH_AV = 1 << 31;
const [EOP, IFCS, TSE, RS, DEXT] = [1, 2, 4, 8, 32];
const [DD, RX_IXSM, TCPCS, IPCS, TCPE, IPE] = [1, 4, 32, 64, 32, 64];
const [IPV4_CHECKSUM, TCP_CHECKSUM, UDP_CHECKSUM, SEGMENT, IPV6] = [1, 2, 4, 8, 16];

const COUNT = 32;
const RX_BUFFER_BYTES = 2048;
const TX_BUFFER_BYTES = 16_000;
const BUDGET = 64;
const HANG_MS = 2000;

const low = (address: number): number => address >>> 0;
const high = (address: number): number => Math.floor(address / 2 ** 32);
const after = (index: number): number => (index + 1) % COUNT;

function matches(pci: PciFunction): boolean {
  return pci.vendorId === 0x8086 && [0x100e, 0x100f, 0x1076].includes(pci.deviceId);
}

class Card implements NetDevice {
  readonly mac = new Uint8Array(6);
  readonly mtu = 1500;
  readonly capabilities: DeviceCapabilities = { transmitChecksum: true, segmentationBytesIpv4: TX_BUFFER_BYTES };
  linkUp = false;
  readonly transmitMemory: Uint8Array;

  registers!: Registers;
  client: DeviceClient | undefined;

  readonly txRing: DmaMemory;
  readonly txBuffers: DmaMemory;
  readonly tx: DataView;
  txTail = 0;
  txClean = 0;
  txBuffer = 0;
  refused = false;
  progressMs = 0;

  readonly rxRing: DmaMemory;
  readonly rxBuffers: DmaMemory;
  readonly rx: DataView;
  readonly rxBytes: Uint8Array;
  readonly rxView: DataView;
  rxNext = 0;

  constructor(
    readonly pci: PciFunction,
    readonly kernel: Kernel,
  ) {
    this.txRing = kernel.allocateDma(16 * COUNT, 16);
    this.txBuffers = kernel.allocateDma(TX_BUFFER_BYTES * COUNT, 16);
    this.tx = new DataView(this.txRing.buffer);
    this.transmitMemory = new Uint8Array(this.txBuffers.buffer);
    this.rxRing = kernel.allocateDma(16 * COUNT, 16);
    this.rxBuffers = kernel.allocateDma(RX_BUFFER_BYTES * COUNT, 16);
    this.rx = new DataView(this.rxRing.buffer);
    this.rxBytes = new Uint8Array(this.rxBuffers.buffer);
    this.rxView = new DataView(this.rxBuffers.buffer);
  }

  async start(): Promise<void> {
    this.connect();
    this.reset();
    this.readAddress();
    this.startLink();
    this.startTransmit();
    this.startReceive();
  }

  attach(client: DeviceClient): void {
    this.client = client;
    this.pci.onInterrupt(() => this.interrupt());
    this.startInterrupts();
    this.kernel.every(500, () => this.watchdog());
  }

  connect(): void {
    const { pci } = this;
    pci.writeConfig(0x04, 2, pci.readConfig(0x04, 2) | 0b110);
    const address = (pci.readConfig(0x10, 4) & ~0xf) >>> 0;
    this.kernel.log(`registers at 0x${address.toString(16)}, interrupt line ${pci.readConfig(0x3c, 1)}`);
    this.registers = pci.mapBar(0);
    if (this.registers.read(STATUS) === 0xffffffff) throw new Error("the card does not answer");
  }

  waitFor(register: number, mask: number, wanted: number): number {
    const endMs = this.kernel.nowMs() + 100;
    do {
      const value = this.registers.read(register);
      if ((value & mask) === wanted) return value;
    } while (this.kernel.nowMs() < endMs);
    throw new Error(`register 0x${register.toString(16)} did not change in time`);
  }

  reset(): void {
    this.registers.write(IMC, 0xffffffff);
    this.registers.write(CTRL, this.registers.read(CTRL) | CTRL_RST);
    this.kernel.spinUs(1);
    this.waitFor(CTRL, CTRL_RST, 0);
    this.registers.write(IMC, 0xffffffff);
  }

  readAddress(): void {
    const [shift, done] = this.pci.deviceId === 0x1076 ? [2, 1 << 1] : [8, 1 << 4];
    let sum = 0;
    for (let index = 0; index < 64; index++) {
      this.registers.write(EERD, (index << shift) | 1);
      const word = this.waitFor(EERD, done, done) >>> 16;
      if (index < 3) this.mac.set([word & 0xff, word >> 8], 2 * index);
      sum += word;
    }
    if ((sum & 0xffff) !== 0xbaba) throw new Error("the EEPROM is damaged");
  }

  phy(operation: number, data: number): number {
    this.registers.write(MDIC, operation | (1 << 21) | data);
    const value = this.waitFor(MDIC, MDIC_READY, MDIC_READY);
    if (value & MDIC_ERROR) throw new Error("the PHY does not answer");
    return value & 0xffff;
  }

  startLink(): void {
    const control = this.phy(MDIC_READ, 0);
    if (control & PHY_POWER_DOWN) this.phy(MDIC_WRITE, control & ~PHY_POWER_DOWN);
    this.registers.write(CTRL, (this.registers.read(CTRL) | CTRL_SLU) & ~((1 << 11) | (1 << 12)));
    this.checkLink(); // at start-up
  }

  checkLink(): void {
    const up = (this.registers.read(STATUS) & STATUS_LU) !== 0;
    if (up === this.linkUp) return;
    this.linkUp = up;
    this.progressMs = this.kernel.nowMs();
    this.client?.linkChanged(up);
  }

  startTransmit(): void {
    const { registers, txRing } = this;
    this.txTail = this.txClean = 0;
    registers.write(TDBAL, low(txRing.address));
    registers.write(TDBAH, high(txRing.address));
    registers.write(TDLEN, 16 * COUNT);
    registers.write(TDH, 0);
    registers.write(TDT, 0);
    registers.write(TIPG, 10 | (8 << 10) | (6 << 20));
    registers.write(TCTL, ENABLE | TCTL_PSP | (0x10 << 4) | (0x40 << 12));
  }

  get room(): number {
    return (this.txClean - this.txTail - 1 + COUNT) % COUNT;
  }

  reserve(_sizeBytes: number): number {
    if (this.room >= 2) return this.txBuffer * TX_BUFFER_BYTES;
    this.refused = true;
    return -1;
  }

  queue(a: number, b: number, c: number, d: number): void {
    const at = 16 * this.txTail;
    if (this.txTail === this.txClean) this.progressMs = this.kernel.nowMs();
    this.tx.setUint32(at, a, true);
    this.tx.setUint32(at + 4, b, true);
    this.tx.setUint32(at + 8, c, true);
    this.tx.setUint32(at + 12, d, true);
    this.txTail = after(this.txTail);
  }

  commit(sizeBytes: number, options?: TransmitOptions): void {
    const offset = this.txBuffer * TX_BUFFER_BYTES;
    const address = this.txBuffers.address + offset;
    this.txBuffer = after(this.txBuffer);
    if (options?.flags) this.queueOffloaded(address, offset, sizeBytes, options);
    else this.queue(low(address), high(address), sizeBytes | ((EOP | IFCS | RS) << 24), 0);
  }

  queueOffloaded(address: number, offset: number, sizeBytes: number, options: TransmitOptions): void {
    const { flags, ipStart, transportStart, payloadStart, mss } = options;
    const tse = flags & SEGMENT ? TSE : 0;
    const tcp = flags & TCP_CHECKSUM ? 1 : 0;
    if (tse) this.transmitMemory.fill(0, offset + ipStart + 2, offset + ipStart + 4);
    this.queue(
      ipStart | ((ipStart + 10) << 8) | ((transportStart - 1) << 16),
      transportStart | ((transportStart + (tcp ? 16 : 6)) << 8),
      (tse ? sizeBytes - payloadStart : 0) | ((DEXT | RS | tse | (flags & IPV6 ? 0 : 2) | tcp) << 24),
      tse ? (payloadStart << 8) | (mss << 16) : 0,
    );
    const sums = (flags & IPV4_CHECKSUM ? 1 : 0) | (flags & (TCP_CHECKSUM | UDP_CHECKSUM) ? 2 : 0);
    this.queue(low(address), high(address), sizeBytes | (1 << 20) | ((DEXT | EOP | IFCS | RS | tse) << 24), sums << 8);
  }

  flush(): void {
    this.registers.write(TDT, this.txTail);
  }

  reclaim(): void {
    while (this.txClean !== this.txTail && this.tx.getUint8(16 * this.txClean + 12) & DD) {
      this.txClean = after(this.txClean);
      this.progressMs = this.kernel.nowMs();
    }
    if (!this.refused || this.room < 2) return;
    this.refused = false;
    this.client?.transmitReady();
  }

  startReceive(): void {
    const { registers, rxRing } = this;
    const mac = new DataView(this.mac.buffer);
    registers.write(RAH0, 0);
    registers.write(RAL0, mac.getUint32(0, true));
    registers.write(RAH0, mac.getUint16(4, true) | RAH_AV);
    for (let entry = 0; entry < 128; entry++) registers.write(MTA + 4 * entry, 0);
    for (let index = 0; index < COUNT; index++) {
      const address = this.rxBuffers.address + index * RX_BUFFER_BYTES;
      this.rx.setUint32(16 * index, low(address), true);
      this.rx.setUint32(16 * index + 4, high(address), true);
      this.rx.setUint8(16 * index + 12, 0);
    }
    this.rxNext = 0;
    registers.write(RDBAL, low(rxRing.address));
    registers.write(RDBAH, high(rxRing.address));
    registers.write(RDLEN, 16 * COUNT);
    registers.write(RDH, 0);
    registers.write(RDT, COUNT - 1);
    registers.write(RXCSUM, (1 << 8) | (1 << 9));
    registers.write(RCTL, ENABLE | RCTL_MPE | RCTL_BAM | RCTL_SECRC);
  }

  drain(): void {
    let taken = 0;
    for (; taken < BUDGET; taken++) {
      const at = 16 * this.rxNext;
      const status = this.rx.getUint8(at + 12);
      if (!(status & DD)) break;
      const start = this.rxNext * RX_BUFFER_BYTES;
      const end = start + this.rx.getUint16(at + 8, true);
      const errors = this.rx.getUint8(at + 13);
      const checked = status & RX_IXSM ? 0 : status;
      const flags = (checked & IPCS && !(errors & IPE) ? 1 : 0) | (checked & TCPCS && !(errors & TCPE) ? 2 : 0);
      this.rx.setUint8(at + 12, 0);
      this.rxNext = after(this.rxNext);
      this.client?.receive(this.rxBytes, this.rxView, start, end, flags);
    }
    if (taken === 0) return;
    this.registers.write(RDT, (this.rxNext + COUNT - 1) % COUNT);
    this.client?.receiveDone();
    if (taken === BUDGET) this.kernel.defer(() => this.drain());
  }

  startInterrupts(): void {
    this.registers.write(ITR, 400);
    this.registers.write(IMS, TXDW | LSC | RXO | RXT0);
  }

  interrupt(): void {
    const causes = this.registers.read(ICR);
    if (causes & LSC) this.checkLink();
    if (causes & TXDW) this.reclaim();
    if (causes & (RXT0 | RXO)) this.drain();
  }

  watchdog(): void {
    this.interrupt();
    if (!this.linkUp || this.txClean === this.txTail || this.kernel.nowMs() - this.progressMs < HANG_MS) return;
    this.kernel.log("the transmitter hangs; resetting the card");
    this.reset();
    this.startLink();
    this.startTransmit();
    this.startReceive();
    this.startInterrupts();
    this.reclaim();
  }
}

export default {
  name: "my e1000",
  matches,
  async start(pci, kernel) {
    const card = new Card(pci, kernel);
    await card.start();
    return card;
  },
} satisfies Driver;
