import { formatAddress, type IpAddress } from "../address.ts";
import type { Stack } from "../stack.ts";

/** What sockets stand on. */
export interface SocketHost {
  readonly stack: Stack;
  /** Keeps the program alive until the result is called. */
  hold(): () => void;
}

/** One end of a conversation. */
export interface NetAddr {
  readonly transport: "tcp" | "udp";
  /** An IPv4 or IPv6 address. */
  readonly hostname: string;
  readonly port: number;
}

export const netAddr = (transport: NetAddr["transport"], address: IpAddress, port: number): NetAddr => ({
  transport,
  hostname: formatAddress(address),
  port,
});

/** Where an engine lacks the symbol, compilers turn `using` into calls of the registered one. */
const DISPOSE: typeof Symbol.dispose = (Symbol.dispose ?? Symbol.for("Symbol.dispose")) as typeof Symbol.dispose;

/** What every socket has: it keeps the program alive while it is busy, and `using` closes it. */
export abstract class Resource {
  private referenced = true;
  private busy = false;
  private release: (() => void) | null = null;

  /** @internal */
  protected readonly host: SocketHost;

  /** @internal */
  constructor(host: SocketHost) {
    this.host = host;
  }

  abstract close(): void;

  /** Undoes `unref`. */
  ref(): void {
    this.referenced = true;
    this.setBusy(this.busy);
  }

  /** Lets the program end while this is open. */
  unref(): void {
    this.referenced = false;
    this.setBusy(this.busy);
  }

  [DISPOSE](): void {
    this.close();
  }

  /** @internal */
  protected setBusy(busy: boolean): void {
    this.busy = busy;
    if (busy && this.referenced) this.release ??= this.host.hold();
    else {
      this.release?.();
      this.release = null;
    }
  }
}

export function checkBytes(value: unknown, what: string): void {
  if (ArrayBuffer.isView(value) && (value as Uint8Array).BYTES_PER_ELEMENT === 1) return;
  const advice = typeof value === "string" ? "; use new TextEncoder().encode(text)" : "";
  throw new TypeError(`${what} must be a Uint8Array${advice}`);
}
