/**
 * kernel/extras/calls.ts for the `sim` machine: the same C, as WebAssembly. Node's own TLS would run on the host's event
 * loop and the host's randomness, so a run could not be repeated from its seed.
 */
import { isUint8Array } from "node:util/types";
import type { Extras } from "../../kernel/extras/calls.ts";
import type { Platform } from "../../kernel/platform.ts";
import { trustedRoots, usesExtras } from "./extras.ts";
import { loadWasm } from "./index.ts";

/** kernel/native/wasm/extras.c and host.c */
interface Exports {
  readonly memory: WebAssembly.Memory;
  allocate(sizeBytes: number): number;
  release(address: number): void;
  nameAt(index: number): number;
  signatureAt(index: number): number;
  setArgument(index: number, word: number, length: number): void;
  callAt(index: number): number;
  releaseObject(address: number): void;
}

/** `globals` are the guest's: errors are made with them, and the date is theirs. */
export type MakeExtras = (globals: typeof globalThis, platform: Pick<Platform, "fillRandom">) => Extras;

/** Undefined if the bundle has no use for the extras. */
export async function simExtras(code: string): Promise<MakeExtras | undefined> {
  if (!usesExtras(code)) return undefined;
  const module = await loadWasm("extras.wasm");
  return (globals, platform) => new WasmExtras(module, globals, platform).calls();
}

interface Held {
  readonly kind: string;
  /** 0 once it has been released. */
  address: number;
}

class WasmExtras {
  private readonly wasm: Exports;
  private readonly handles = new WeakMap<object, Held>();
  private readonly collected = new FinalizationRegistry<Held>((held) => this.release(held));

  constructor(
    module: WebAssembly.Module,
    private readonly globals: typeof globalThis,
    platform: Pick<Platform, "fillRandom">,
  ) {
    const host = {
      dateMs: () => globals.Date.now(),
      fillRandom: (address: number, sizeBytes: number) => platform.fillRandom(this.memory(address, sizeBytes)),
      loadRoots: (sizeAddress: number) => {
        const roots = trustedRoots();
        new DataView(this.wasm.memory.buffer).setUint32(sizeAddress, roots.length, true);
        return this.copyIn(roots);
      },
    };
    this.wasm = new WebAssembly.Instance(module, { host }).exports as unknown as Exports;
  }

  calls(): Extras {
    const calls: Record<string, (...args: unknown[]) => unknown> = {
      release: (handle) => this.release(this.handles.get(handle as object) ?? this.refuse("a handle")),
    };
    for (let index = 0; this.wasm.nameAt(index) !== 0; index++) {
      const [types, result] = this.text(this.wasm.signatureAt(index)).split(":");
      calls[this.text(this.wasm.nameAt(index))] = (...args) => {
        const word = this.call(index, [...types], args);
        return result === "n" ? word : this.newHandle(result, word);
      };
    }
    return calls as unknown as Extras;
  }

  private call(index: number, types: readonly string[], args: readonly unknown[]): number {
    const copies: { address: number; bytes: Uint8Array; isWritten: boolean }[] = [];
    try {
      for (const [position, type] of types.entries()) {
        const value = args[position];
        if (type === "b" || type === "w") {
          const bytes = isUint8Array(value) ? value : this.refuse("a Uint8Array");
          const address = this.copyIn(bytes);
          copies.push({ address, bytes, isWritten: type === "w" });
          this.wasm.setArgument(position, address, bytes.length);
        } else {
          this.wasm.setArgument(position, this.toWord(type, value), 0);
        }
      }
      const result = this.wasm.callAt(index);
      for (const { address, bytes, isWritten } of copies) if (isWritten) bytes.set(this.memory(address, bytes.length));
      return result;
    } finally {
      for (const { address } of copies) this.wasm.release(address);
    }
  }

  private toWord(type: string, value: unknown): number {
    if (type === "n") return typeof value === "number" ? value : this.refuse("a number");
    const held = this.handles.get(value as object);
    return (
      (held?.kind === type && held.address) || this.refuse("a handle of the right kind that has not been released")
    );
  }

  private newHandle(kind: string, address: number): object {
    if (address === 0) throw new this.globals.Error("out of memory");
    const [handle, held] = [new this.globals.Object(), { kind, address }];
    this.handles.set(handle, held);
    this.collected.register(handle, held);
    return handle;
  }

  private release(held: Held): void {
    this.wasm.releaseObject(held.address);
    held.address = 0;
  }

  private refuse(what: string): never {
    throw new this.globals.TypeError(`an argument must be ${what}`);
  }

  private copyIn(bytes: Uint8Array): number {
    const address = this.wasm.allocate(bytes.length);
    if (address === 0) throw new this.globals.Error("out of memory");
    if (bytes.length > 0) this.memory(address, bytes.length).set(bytes);
    return address;
  }

  /** Valid until the next call into the module, which may grow its memory. */
  private memory(address: number, sizeBytes?: number): Buffer {
    return Buffer.from(this.wasm.memory.buffer, address >>> 0, sizeBytes);
  }

  private text(address: number): string {
    const rest = this.memory(address);
    return rest.toString("latin1", 0, rest.indexOf(0));
  }
}
