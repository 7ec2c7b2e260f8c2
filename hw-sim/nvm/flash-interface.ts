// The flash, through its BARs and the I/O window (§7), and through its pins in FLA (§13.4.5).

import { Eecd, Fla, Reg } from "../../drivers/e1000/map/index.ts";
import { allOnes, bitsIf } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { AccessSize } from "../host.ts";

/** A parallel chip takes the commands of the Atmel AT49LV010 that §7 names. Each starts with these two writes. */
const UNLOCK = [
  { address: 0x5555, value: 0xaa },
  { address: 0x2aaa, value: 0x55 },
] as const;
const COMMAND_ADDRESS_MASK = 0x7fff;
const IDENTITY = [0x1f, 0x17] as const;

const enum Command {
  ERASE_CHIP = 0x10,
  PREPARE_ERASE = 0x80,
  IDENTIFY = 0x90,
  PROGRAM = 0xa0,
  READ = 0xf0,
}

/** Steps 0 and 1 are the unlock writes, and so are the two from `ERASE_UNLOCK`. */
const enum Step {
  COMMAND = 2,
  ERASE_UNLOCK = 3,
  ERASE_COMMAND = 5,
  PROGRAM = 6,
}

export class FlashInterface {
  constructor(private readonly core: Core) {
    const { flash } = core.storage;
    core.define(Reg.FLA, {
      peek: (stored) => {
        const busy = flash !== undefined && core.clock.nowNs() < flash.state.readyAtNs;
        const pins = Fla.FL_GNT | bitsIf(flash?.output() ?? true, Fla.FL_SO);
        return stored | bitsIf(stored & Fla.FL_REQ, pins) | bitsIf(busy, Fla.FL_BUSY);
      },
      afterWrite: (written) => {
        if (written & Fla.FL_ER && (core.get(Reg.EECD) & Eecd.FWE_MASK) === Eecd.FWE_MASK) flash?.bytes.fill(0xff);
        this.drivePins();
      },
    });
  }

  reset(): void {
    this.drivePins();
  }

  /** Addresses past the chip's end wrap. */
  read(offset: number, sizeBytes: AccessSize): number {
    const { flash, flashCommand } = this.core.storage;
    let value = 0;
    for (let at = offset + sizeBytes - 1; at >= offset; at--) {
      value = value * 256 + (flashCommand.identifying ? IDENTITY[at & 1] : (flash?.byteAt(at) ?? 0xff));
    }
    this.core.emit?.({ type: "flash-read", offset, sizeBytes, value });
    return value;
  }

  write(offset: number, sizeBytes: AccessSize, value: number): void {
    const { core } = this;
    const bytes = core.storage.flash?.bytes;
    core.emit?.({ type: "flash-write", offset, sizeBytes, value: (value & allOnes(sizeBytes)) >>> 0 });
    if (!bytes || (core.get(Reg.EECD) & Eecd.FWE_MASK) !== Eecd.FWE_ENABLED) return;
    for (let lane = 0; lane < sizeBytes; lane++) {
      const at = (offset + lane) % bytes.length;
      const byte = (value >>> (8 * lane)) & 0xff;
      // To a serial chip the controller sends the commands itself (§B.2.1). Writing can only clear bits.
      if (core.part.flash === "serial") bytes[at] &= byte;
      else this.writeParallel(bytes, at, byte);
    }
  }

  private writeParallel(bytes: Uint8Array, at: number, byte: number): void {
    const state = this.core.storage.flashCommand;
    const { step } = state;
    const isCommand = (command: Command): boolean =>
      byte === command && (at & COMMAND_ADDRESS_MASK) === UNLOCK[0].address;
    state.step = 0;
    if (step === Step.PROGRAM) {
      bytes[at] &= byte;
    } else if (byte === Command.READ) {
      state.identifying = false;
    } else if (step === Step.ERASE_COMMAND) {
      if (isCommand(Command.ERASE_CHIP)) bytes.fill(0xff);
    } else if (step === Step.COMMAND) {
      if (isCommand(Command.PROGRAM)) state.step = Step.PROGRAM;
      if (isCommand(Command.PREPARE_ERASE)) state.step = Step.ERASE_UNLOCK;
      if (isCommand(Command.IDENTIFY)) state.identifying = true;
    } else {
      const { address, value } = UNLOCK[step % Step.ERASE_UNLOCK];
      if (byte === value && (at & COMMAND_ADDRESS_MASK) === address) state.step = step + 1;
    }
  }

  private drivePins(): void {
    const { core } = this;
    const pins = core.get(Reg.FLA);
    const selected = (pins & (Fla.FL_REQ | Fla.FL_CE)) === Fla.FL_REQ;
    core.storage.flash?.drive(
      selected,
      (pins & Fla.FL_SCK) !== 0,
      (pins & Fla.FL_SI) !== 0,
      core.clock.nowNs(),
      core.timing.eepromWriteNs,
    );
  }
}
