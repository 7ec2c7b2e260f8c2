import type { E1000, EthernetPort } from "../../hw-sim/index.ts";
import { type Machine, type MachineExit, type MachineKind, STOPPED } from "./machine.ts";

/** The console's listeners and the way a machine ends, which are the same for all three. */
export abstract class BaseMachine implements Machine {
  abstract readonly kind: MachineKind;
  abstract readonly ports: readonly EthernetPort[];
  abstract readonly controllers: readonly E1000[];
  exit: MachineExit | undefined;
  private resolveExited!: (exit: MachineExit) => void;
  readonly exited = new Promise<MachineExit>((resolve) => {
    this.resolveExited = resolve;
  });
  private readonly listeners = new Set<(bytes: Uint8Array) => void>();

  onConsole(listener: (bytes: Uint8Array) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  async type(input: string | Uint8Array): Promise<void> {
    if (this.exit || input.length === 0) return;
    await this.takeInput(typeof input === "string" ? new TextEncoder().encode(input) : new Uint8Array(input));
  }

  abstract pause(): void;
  abstract resume(): void;

  stop(): Promise<MachineExit> {
    this.end(STOPPED);
    return this.exited;
  }

  protected abstract takeInput(bytes: Uint8Array): Promise<void>;
  /** Gives back all that the machine holds. Called once. */
  protected abstract release(): Promise<void> | void;

  protected print(bytes: Uint8Array): void {
    for (const listener of this.listeners) listener(bytes);
  }

  /** The first cause counts. */
  protected end(exit: MachineExit): void {
    if (this.exit) return;
    this.exit = exit;
    Promise.resolve(this.release()).then(() => this.resolveExited(exit));
  }
}
