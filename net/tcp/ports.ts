import { formatEndpoint, type IpAddress } from "../address.ts";
import { NetError } from "../errors.ts";
import type { Listener } from "./listener.ts";

const enum Ephemeral {
  First = 32_768,
  Count = 32_768,
}

/** Who listens where, and which ports are free. */
export class Ports {
  /** By port; those on every port are under 0. No two in a list cover the same address. */
  private readonly listeners = new Map<number, Listener[]>();

  constructor(private readonly randomUint32: () => number) {}

  get listenerCount(): number {
    return [...this.listeners.values()].flat().length;
  }

  /** The listener that takes a SYN for this address and port. */
  findListener(address: IpAddress, port: number): Listener | undefined {
    return this.listenerOn(address, port) ?? this.listenerOn(address, 0);
  }

  /** Throws EADDRINUSE if it overlaps another. */
  addListener(listener: Listener): void {
    const others = this.listeners.get(listener.port) ?? [];
    if (others.some((other) => other.covers(listener.address) || listener.covers(other.address))) {
      throw new NetError("EADDRINUSE", `listen ${formatEndpoint(listener.address, listener.port)}`);
    }
    this.listeners.set(listener.port, [...others, listener]);
  }

  removeListener(listener: Listener): void {
    const others = this.listeners.get(listener.port)?.filter((other) => other !== listener) ?? [];
    if (others.length > 0) this.listeners.set(listener.port, others);
    else this.listeners.delete(listener.port);
  }

  /** A port that nobody listens on and that `suits`, from a random start (RFC 6056 §3.3.1); 0 if there is none. */
  pick(suits: (port: number) => boolean): number {
    const random = this.randomUint32();
    // An odd stride visits every port, and does not pile up behind a run of busy ones.
    const stride = (random >>> 16) | 1;
    for (let tries = 0; tries < Ephemeral.Count; tries++) {
      const port = Ephemeral.First + ((random + tries * stride) % Ephemeral.Count);
      if (!this.listeners.has(port) && suits(port)) return port;
    }
    return 0;
  }

  private listenerOn(address: IpAddress, port: number): Listener | undefined {
    return this.listeners.get(port)?.find((listener) => listener.covers(address));
  }
}
