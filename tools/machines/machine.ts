import type { CardOptions } from "../../hw-sim/board/board.ts";
import type { Clock, E1000, EthernetPort } from "../../hw-sim/index.ts";

export const MACHINE_KINDS = ["v86", "qemu", "sim"] as const;
/** What a guest runs on. */
export type MachineKind = (typeof MACHINE_KINDS)[number];

export const DEFAULT_MEMORY_MIB = 128;
/** v86 keeps RAM and its own state in one 32-bit WebAssembly memory, and counts bytes in signed words. */
export const MOST_MEMORY_MIB = 2047;

/** A guest ends the machine by writing its status to one of these: our runtime's, or the usual one of QEMU's isa-debug-exit. */
export const EXIT_PORTS: readonly number[] = [0x4f0, 0xf4];

/** What every machine can be told. */
export interface CommonOptions {
  /** Default: a `WallClock` of the machine's own. Only `sim` can run on a `VirtualClock`, and many can share one. */
  readonly clock?: Clock;
  /** Default: one 82540EM. */
  readonly cards?: readonly CardOptions[];
  readonly memoryMib?: number;
  readonly commandLine?: string;
  /** Makes the guest's random numbers repeat from run to run. */
  readonly seed?: number;
  /** Not on `sim`: listeners for the bytes that the guest writes to I/O ports, by port. */
  readonly debugPorts?: ReadonlyMap<number, (byte: number) => void>;
  /** The guest does not begin until `resume`. */
  readonly paused?: boolean;
}

/** How a machine ended. */
export interface MachineExit {
  /** The guest's own for `exit`; 0 for `halt` and `stop`; 1 for `reset`; 70 for `crash`; 124 for `timeout`. */
  readonly status: number;
  readonly cause: "exit" | "halt" | "reset" | "crash" | "timeout" | "stop";
  /** What happened, unless the guest or the caller chose it. */
  readonly message?: string;
}

export const STOPPED: MachineExit = { status: 0, cause: "stop" };
export const HALTED: MachineExit = { status: 0, cause: "halt", message: "the guest has halted" };
export const RESET: MachineExit = { status: 1, cause: "reset", message: "the guest has reset the machine" };
export const crashed = (message: string): MachineExit => ({ status: 70, cause: "crash", message });

/** A running guest. Whoever has just awaited it can still listen and plug cables before the guest's first step. */
export interface Machine {
  readonly kind: MachineKind;
  /** Where cables go: one for each port of each card. */
  readonly ports: readonly EthernetPort[];
  /** The models behind `ports`. None on `qemu`, which has its own. */
  readonly controllers: readonly E1000[];
  /** How the machine ended, from the moment that it has. */
  readonly exit: MachineExit | undefined;
  /** Resolves after the last console output, once all that the machine held is released. It never rejects. */
  readonly exited: Promise<MachineExit>;

  /** Calls `listener` with what the guest writes to its serial console, until the result is called. */
  onConsole(listener: (bytes: Uint8Array) => void): () => void;
  /** Types at the console. Resolves when the machine has taken it all, or has ended. */
  type(input: string | Uint8Array): Promise<void>;
  /** Holds the CPU. The controller model lives on, by its clock. */
  pause(): void;
  resume(): void;
  /** Pulls the plug, if the machine still runs. */
  stop(): Promise<MachineExit>;
  /** On `v86` with `trackInstructions`, inside an access to a controller: the address of the instruction. */
  instructionAddress?(): number;
  /** Likewise: its callers, nearest first, by the frame pointers. None in code so hot that v86 has translated it. */
  returnAddresses?(): number[];
}
