import { Ctrl, Reg, RegisterSpace } from "../drivers/e1000/map/index.ts";
import { Dma } from "./dma.ts";
import type { Condition, DeviceEvent, ResetKind } from "./events.ts";
import { Faults } from "./faults.ts";
import type { Bus, Clock } from "./host.ts";
import { Interrupts } from "./interrupts.ts";
import { FlowControl } from "./link/flow-control.ts";
import { MacLink } from "./link/mac-link.ts";
import { Mdio } from "./link/mdio.ts";
import { Phy } from "./link/phy.ts";
import { Tbi } from "./link/tbi.ts";
import { loadFromEeprom } from "./nvm/auto-load.ts";
import { EepromInterface } from "./nvm/eeprom-interface.ts";
import { FlashInterface } from "./nvm/flash-interface.ts";
import type { Storage } from "./nvm/storage.ts";
import { PacketBuffer } from "./packet-buffer.ts";
import type { Part } from "./parts.ts";
import { type BusMode, PciConfiguration } from "./pci-configuration.ts";
import { Pins } from "./pins.ts";
import { Receiver } from "./receive/receiver.ts";
import { ALL_BITS } from "./registers/definition.ts";
import { offsetsOf, REGISTERS, type Register, registerTable } from "./registers/table.ts";
import type { BlockState } from "./saved-state.ts";
import { Statistics } from "./statistics.ts";
import { Timer } from "./timer.ts";
import type { Timing } from "./timing.ts";
import { TransmitMac } from "./transmit/mac.ts";
import { Transmitter } from "./transmit/transmitter.ts";
import { WakeUp } from "./wakeup.ts";

/** What a port is built into. */
export interface Surroundings {
  readonly bus: Bus;
  readonly clock: Clock;
  readonly part: Part;
  readonly timing: Timing;
  readonly busMode: BusMode;
  readonly storage: Storage;
  /** 0 for LAN A, 1 for LAN B (§12.1). */
  readonly port: 0 | 1;
  /** The card has a second function on the bus (§12.5). */
  readonly twinned: boolean;
}

/** What a register does beyond storing its writable bits. */
interface Behaviour {
  /** The value to be read, given the stored one. It changes nothing. */
  peek?: (stored: number) => number;
  afterRead?: (offset: number) => void;
  /** Called once the writable bits have been stored. */
  afterWrite?: (written: number, old: number) => void;
}

/** One port of the controller: the register file, and the blocks of the manual that hang on it. */
export class Core {
  readonly bus: Bus;
  readonly clock: Clock;
  readonly part: Part;
  readonly timing: Timing;
  readonly busMode: BusMode;
  readonly storage: Storage;
  readonly port: 0 | 1;
  readonly twinned: boolean;

  /** BAR0 by offset divided by 4. Signed, so that V8 never boxes a value. */
  readonly words = new Int32Array(RegisterSpace.SIZE_BYTES / 4);
  /** Undefined while nobody observes, so that `emit?.({...})` then builds no event. */
  emit: ((event: DeviceEvent) => void) | undefined;
  /** Why nothing at all can move, if so. */
  absence: Condition | undefined;
  /** All that `save` keeps, by name. */
  readonly states = new Map<string, BlockState>([["registers", { words: this.words }]]);
  readonly timers = new Map<string, Timer>();

  private readonly table: readonly (Register | undefined)[];
  private readonly behaviours: Behaviour[] = REGISTERS.map(() => ({
    peek: undefined,
    afterRead: undefined,
    afterWrite: undefined,
  }));
  private readonly resetting: Timer;

  readonly faults: Faults;
  readonly pci: PciConfiguration;
  readonly dma: Dma;
  readonly interrupts: Interrupts;
  readonly statistics: Statistics;
  readonly packetBuffer: PacketBuffer;
  readonly eeprom: EepromInterface;
  readonly flash: FlashInterface;
  readonly phy: Phy;
  readonly mdio: Mdio;
  readonly tbi: Tbi;
  readonly link: MacLink;
  readonly flowControl: FlowControl;
  readonly receiver: Receiver;
  readonly transmitter: Transmitter;
  readonly transmitMac: TransmitMac;
  readonly wakeUp: WakeUp;
  readonly pins: Pins;

  constructor(surroundings: Surroundings) {
    this.bus = surroundings.bus;
    this.clock = surroundings.clock;
    this.part = surroundings.part;
    this.timing = surroundings.timing;
    this.busMode = surroundings.busMode;
    this.storage = surroundings.storage;
    this.port = surroundings.port;
    this.twinned = surroundings.twinned;
    this.table = registerTable(this.part.family);
    this.resetting = this.timer("reset", () => {});
    for (const [name, state] of Object.entries(this.storage.states)) this.keep(name, state);

    this.faults = new Faults(this);
    this.pci = new PciConfiguration(this);
    this.dma = new Dma(this);
    this.interrupts = new Interrupts(this);
    this.statistics = new Statistics(this);
    this.packetBuffer = new PacketBuffer(this);
    this.eeprom = new EepromInterface(this);
    this.flash = new FlashInterface(this);
    this.phy = new Phy(this);
    this.mdio = new Mdio(this);
    this.tbi = new Tbi(this);
    this.link = new MacLink(this);
    this.flowControl = new FlowControl(this);
    this.receiver = new Receiver(this);
    this.transmitter = new Transmitter(this);
    this.transmitMac = new TransmitMac(this);
    this.wakeUp = new WakeUp(this);
    this.pins = new Pins(this);

    this.define(Reg.CTRL, {
      peek: (stored) => this.pins.overlayControl(stored) | (this.resetting.running ? Ctrl.RST : 0),
      afterWrite: (written, old) => {
        if (!(written & Ctrl.RST)) return this.link.controlChanged(old);
        this.reset("software");
        // The reset clears PHY_RST, and so ends the PHY's own reset.
        if ((written | old) & Ctrl.PHY_RST && !this.link.onTbi) this.phy.reset(true);
      },
    });
    this.reset("power");
  }

  /** What a register has stored, as a signed number. */
  get(register: Reg): number {
    return this.words[register >> 2];
  }

  set(register: Reg, value: number): void {
    this.words[register >> 2] = value;
  }

  modify(register: Reg, clear: number, set: number): void {
    this.words[register >> 2] = (this.words[register >> 2] & ~clear) | set;
  }

  /** Gives a register its behaviour, if the part has that register. */
  define(register: Reg, behaviour: Behaviour): void {
    const entry = this.table[register >> 2];
    if (entry?.present) Object.assign(this.behaviours[entry.id], behaviour);
  }

  /** The bits of a register that are not reserved on this part. */
  definedBits(register: Reg): number {
    return this.table[register >> 2]?.defined ?? 0;
  }

  /** Makes `state` part of what is saved. Its keys that end in `AtNs` are times on the clock. */
  keep<State extends BlockState>(name: string, state: State): State {
    this.states.set(name, state);
    return state;
  }

  /** A timer that is saved with the rest. */
  timer(name: string, expire: () => void): Timer {
    const timer = new Timer(this.clock, expire);
    this.timers.set(name, timer);
    return timer;
  }

  /** What a read at this aligned offset would give. */
  peek(offset: number): number {
    const register = this.table[offset >> 2];
    if (register === undefined) return 0;
    if (offset === Reg.CTRL_DUP) return register.present ? this.peek(Reg.CTRL) : 0;
    const { peek } = this.behaviours[register.id];
    return (peek ? peek(this.words[offset >> 2]) : this.words[offset >> 2]) >>> 0;
  }

  afterRead(offset: number): void {
    const register = this.table[offset >> 2];
    if (register !== undefined) this.behaviours[register.id].afterRead?.(offset);
  }

  write(offset: number, value: number): void {
    const register = this.table[offset >> 2];
    if (register === undefined || this.resetting.running) return;
    if (offset === Reg.CTRL_DUP) {
      if (register.present) this.write(Reg.CTRL, value);
      return;
    }
    const old = this.words[offset >> 2];
    this.words[offset >> 2] = (old & ~register.writable) | (value & register.writable);
    this.behaviours[register.id].afterWrite?.(value | 0, old);
  }

  /** Works out `absence` and the DMA's obstacle, which every frame asks for. Call it when their causes change. */
  reconsider(): void {
    if (this.faults.active["surprise-removal"]) this.absence = "removed";
    else this.absence = this.pci.awake ? undefined : "powered-down";
    this.dma.reconsider();
  }

  /** Lets all that may have been waiting go on. */
  resume(): void {
    this.transmitMac.resume();
    this.receiver.drain();
    this.interrupts.update();
  }

  /** §14.7 */
  reset(kind: ResetKind): void {
    this.emit?.({ type: "reset", kind });
    this.resetRegisters(kind);
    if (kind !== "software") this.pci.reset();
    this.faults.clearHang();
    this.interrupts.reset();
    this.packetBuffer.reset(kind);
    this.eeprom.reset();
    this.flash.reset();
    this.mdio.reset();
    this.flowControl.reset();
    this.receiver.reset();
    this.transmitter.reset();
    this.transmitMac.reset();
    if (kind !== "software" || this.part.reloadsOnReset) loadFromEeprom(this, kind === "power");
    this.link.reset(kind);
    this.wakeUp.update();
    if (kind === "software" && this.timing.resetNs > 0) this.resetting.start(this.timing.resetNs);
    else this.resetting.stop();
  }

  private resetRegisters(kind: ResetKind): void {
    if (kind === "power") this.words.fill(0);
    for (const definition of REGISTERS) {
      const kept = kind === "power" ? 0 : (definition.survives ?? 0);
      if (kept === ALL_BITS || definition.offset === Reg.PBM) continue;
      const initial = (definition.reset ?? 0) & this.definedBits(definition.offset);
      for (const offset of offsetsOf(definition)) this.modify(offset, ~kept, initial & ~kept);
    }
  }
}
