import { IoWindow, RegisterSpace } from "../drivers/e1000/map/index.ts";
import { allOnes, parseMac } from "./bytes.ts";
import { Core } from "./core.ts";
import type { Condition, DeviceObserver, Direction } from "./events.ts";
import type { DeviceFaults } from "./faults.ts";
import type { AccessSize, Bus, Clock, PciTarget } from "./host.ts";
import { stationAddress } from "./nvm/auto-load.ts";
import { Storage } from "./nvm/storage.ts";
import { isPartName, PART_NAMES, PARTS, type Part, type PartName } from "./parts.ts";
import { type BusMode, checkBusMode } from "./pci-configuration.ts";
import type { SoftwarePin } from "./pins.ts";
import { restoreState, type SavedState, saveState } from "./saved-state.ts";
import { resolveTiming, type TimingOption } from "./timing.ts";
import type { EthernetPort, FrameDamage, Link, LinkAbilities } from "./wire/port.ts";

/** What a controller is, and what it is built into. */
export interface E1000Options {
  /** The machine's memory and interrupt line. */
  readonly bus: Bus;
  /** Its timers run on this. */
  readonly clock: Clock;
  /** Default "82540em". */
  readonly part?: PartName;
  /** The address in the EEPROM. Default 52:54:00:12:34:56. */
  readonly mac?: Uint8Array | string;
  /** Default "untimed". */
  readonly timing?: TimingOption;
  /** The kind of slot that the card sits in. Default "pci-66". */
  readonly busMode?: BusMode;
  /** Words of the EEPROM to replace, by number. The checksum is made right unless word 0x3f is among them. */
  readonly eeprom?: Readonly<Record<number, number>>;
  /** Fits a flash chip with this image, of up to 512 KiB. It is also the option ROM. */
  readonly flash?: Uint8Array;
  /** Makes this port B of a dual-port card. It shares the part, the EEPROM and the flash of `firstPort`. */
  readonly firstPort?: E1000;
  /** Disables the other port of a dual-port part, so that this one is a device with a single function (§12.5). */
  readonly onlyPort?: "A" | "B";
}

const IOADDR_MASK = 0xfffff;

/** One port of an Intel 8254x: a PCI function on one side, an Ethernet port on the other. */
export class E1000 implements PciTarget, EthernetPort {
  readonly partName: PartName;
  readonly part: Part;
  readonly clock: Clock;
  /** Makes the hardware misbehave. */
  readonly faults: DeviceFaults;
  private readonly core: Core;
  private observers: readonly DeviceObserver[] = [];

  constructor(options: E1000Options) {
    const { bus, clock, firstPort, timing = "untimed", busMode = "pci-66", mac = "52:54:00:12:34:56" } = options;
    if (typeof bus?.read !== "function" || typeof bus.write !== "function" || typeof bus.setInterrupt !== "function") {
      throw new TypeError("a controller needs a bus with read, write and setInterrupt");
    }
    if (typeof clock?.schedule !== "function")
      throw new TypeError("a controller needs a clock, such as a VirtualClock");
    const partName = firstPort?.partName ?? options.part ?? "82540em";
    if (!isPartName(partName))
      throw new RangeError(`there is no part "${partName}"; there are ${PART_NAMES.join(", ")}`);
    const part = PARTS[partName];
    const { onlyPort } = options;
    if (onlyPort !== undefined && (part.ports < 2 || firstPort || (onlyPort !== "A" && onlyPort !== "B"))) {
      throw new RangeError(
        `onlyPort is "A" or "B", on a dual-port part and without firstPort; not "${onlyPort}" on the ${partName}`,
      );
    }
    if (firstPort && (!firstPort.core.twinned || firstPort.core.port > 0)) {
      throw new RangeError(`firstPort must be port A of a dual-port part; this one is a port of the ${partName}`);
    }
    checkBusMode(busMode, part);
    const storage = firstPort?.core.storage ?? new Storage(part, parseMac(mac), options.eeprom, options.flash);
    const port = firstPort || onlyPort === "B" ? 1 : 0;
    const twinned = part.ports > 1 && onlyPort === undefined;
    this.partName = partName;
    this.part = part;
    this.clock = clock;
    this.core = new Core({ bus, clock, part, timing: resolveTiming(timing), busMode, storage, port, twinned });
    this.faults = this.core.faults;
  }

  /** This port's address, as the EEPROM has it. */
  get mac(): Uint8Array {
    return stationAddress(this.core);
  }

  /** The EEPROM's bytes, each word's low byte first. They are live. */
  get eeprom(): Uint8Array {
    return this.core.storage.eeprom.bytes;
  }

  /** The flash chip's bytes, if there is one. They are live. */
  get flash(): Uint8Array | undefined {
    return this.core.storage.flash?.bytes;
  }

  /** Asserts RST# ("pci"), or turns the power off and on. */
  reset(kind: "pci" | "power"): void {
    this.core.reset(kind);
  }

  readConfig(offset: number, sizeBytes: AccessSize): number {
    const value = this.peekConfig(offset, sizeBytes);
    this.core.emit?.({ type: "config-read", offset, sizeBytes, value });
    return value;
  }

  writeConfig(offset: number, sizeBytes: AccessSize, value: number): void {
    this.core.emit?.({ type: "config-write", offset, sizeBytes, value: (value & allOnes(sizeBytes)) >>> 0 });
    if (!this.removed) this.core.pci.write(offset, sizeBytes, value);
  }

  readMemory(address: number, sizeBytes: AccessSize): number | undefined {
    const { pci, flash } = this.core;
    const offset = pci.decodeRegisters(address);
    if (offset >= 0) return this.readRegister(offset, sizeBytes, "memory");
    const flashOffset = pci.decodeFlash(address);
    return flashOffset >= 0 ? flash.read(flashOffset, sizeBytes) : undefined;
  }

  writeMemory(address: number, sizeBytes: AccessSize, value: number): boolean {
    const { pci, flash } = this.core;
    const offset = pci.decodeRegisters(address);
    if (offset >= 0) {
      this.writeRegister(offset, sizeBytes, value, "memory");
      return true;
    }
    const flashOffset = pci.decodeFlash(address);
    if (flashOffset >= 0) flash.write(flashOffset, sizeBytes, value);
    return flashOffset >= 0;
  }

  /** §13.2.2 */
  readIo(port: number, sizeBytes: AccessSize): number | undefined {
    const { pci, flash } = this.core;
    const at = pci.decodeIo(port);
    if (at < 0) return undefined;
    const { ioAddress } = pci.state;
    if (at < IoWindow.IODATA) return ((ioAddress >>> (8 * at)) & allOnes(sizeBytes)) >>> 0;
    const target = (ioAddress & ~3) + (at & 3);
    if (target >= IoWindow.FLASH_START) return flash.read(target - IoWindow.FLASH_START, sizeBytes);
    return this.readRegister(target, sizeBytes, "io");
  }

  writeIo(port: number, sizeBytes: AccessSize, value: number): boolean {
    const { pci, flash } = this.core;
    const at = pci.decodeIo(port);
    if (at < 0) return false;
    const target = (pci.state.ioAddress & ~3) + (at & 3);
    if (at < IoWindow.IODATA) {
      this.core.emit?.({ type: "io-address", sizeBytes, value: value >>> 0 });
      if (at === IoWindow.IOADDR && sizeBytes === 4) pci.state.ioAddress = value & IOADDR_MASK;
    } else if (target >= IoWindow.FLASH_START) {
      flash.write(target - IoWindow.FLASH_START, sizeBytes, value);
    } else {
      this.writeRegister(target, sizeBytes, value, "io");
    }
    return true;
  }

  connect(link: Link | undefined): void {
    this.core.link.connect(link);
  }

  receive(frame: Uint8Array, damage?: FrameDamage): void {
    this.core.link.receive(frame, damage);
  }

  get abilities(): LinkAbilities | null {
    return this.core.link.abilities;
  }

  partnerChanged(): void {
    this.core.link.partnerChanged();
  }

  /** Calls `observer` for all that the controller sees and does, until the result is called. */
  observe(observer: DeviceObserver): () => void {
    this.setObservers([...this.observers, observer]);
    return () => this.setObservers(this.observers.filter((other) => other !== observer));
  }

  /** The register at `offset` in BAR0. Like the other peeks, it has no side effect and is not observed. */
  peek(offset: number): number {
    return this.core.peek(offset & ~3);
  }

  /** Configuration space. */
  peekConfig(offset: number, sizeBytes: AccessSize): number {
    return this.removed ? allOnes(sizeBytes) : this.core.pci.read(offset, sizeBytes);
  }

  /** Register 0 to 31 of the PHY. */
  peekPhy(register: number): number {
    return this.core.phy.peek(register & 31);
  }

  /** Fills `target` from the machine's memory. False if there is none at that address. */
  peekMemory(address: number, target: Uint8Array): boolean {
    return this.core.dma.peek(address, target, 0, target.length);
  }

  /** What keeps frames from moving that way just now, if anything. With `frame`, the receive filters count too. */
  obstacle(direction: Direction, frame?: Uint8Array): Condition | undefined {
    return direction === "receive" ? this.core.receiver.obstacle(frame) : this.core.transmitter.obstacle();
  }

  /** Whether LED0 to LED3 are lit (§10). Activity counts from the last look. */
  sampleLeds(): boolean[] {
    return this.core.pins.sampleLeds();
  }

  /** Drives a software-definable pin from outside, or one of the 82544's two that ask for PAUSE frames. */
  setPin(pin: SoftwarePin | "xoff" | "xon", high: boolean): void {
    if (pin === "xoff" || pin === "xon") this.core.flowControl.drivePin(pin, high);
    else this.core.pins.drive(pin, high);
  }

  /** All state, as data that survives JSON. Injected faults and the cable are not part of it. */
  save(): SavedState {
    return saveState(this.core, this.partName);
  }

  /** Takes what `save` gave. If that is damaged, or of another part or version, it throws and changes nothing. */
  restore(saved: SavedState): void {
    restoreState(this.core, this.partName, saved);
  }

  private get removed(): boolean {
    return this.core.faults.active["surprise-removal"];
  }

  /** A narrow read takes all 32 bits, with their side effects, and the bus picks its bytes (§13.2). */
  private readRegister(offset: number, sizeBytes: AccessSize, window: "memory" | "io"): number {
    const { core } = this;
    const whole = offset < RegisterSpace.SIZE_BYTES ? core.peek(offset & ~3) : 0;
    const value = ((whole >>> (8 * (offset & 3))) & allOnes(sizeBytes)) >>> 0;
    core.emit?.({ type: "register-read", offset, sizeBytes, value, window });
    core.afterRead(offset & ~3);
    return value;
  }

  /** A narrow write is ignored (§13.2). */
  private writeRegister(offset: number, sizeBytes: AccessSize, value: number, window: "memory" | "io"): void {
    this.core.emit?.({ type: "register-write", offset, sizeBytes, value: (value & allOnes(sizeBytes)) >>> 0, window });
    if (sizeBytes === 4 && (offset & 3) === 0) this.core.write(offset, value);
  }

  private setObservers(observers: readonly DeviceObserver[]): void {
    this.observers = observers;
    this.core.emit =
      observers.length === 0
        ? undefined
        : (event) => {
            const timeNs = this.clock.nowNs();
            for (const observer of observers) observer(event, timeNs);
          };
  }
}
