import type { Clock } from "../../hw-sim/index.ts";
import { FIRST_GUEST, LAST_GUEST } from "./addresses.ts";

/** Which MAC address has which guest address. A client keeps its address past its lease, until no other is free. */
export class Leases {
  private readonly byAddress = new Map<number, { client: string; untilNs: number }>();

  constructor(private readonly clock: Clock) {}

  addressOf(client: string): number | undefined {
    for (const [address, lease] of this.byAddress) if (lease.client === client) return address;
    return undefined;
  }

  /** The address to offer, in the order of RFC 2131 §4.3.1. Undefined if all are taken. */
  choose(client: string, wanted?: number): number | undefined {
    const own = this.addressOf(client);
    if (own !== undefined) return own;
    if (wanted !== undefined && this.isFree(wanted)) return wanted;
    let expired: number | undefined;
    for (let address = FIRST_GUEST; address <= LAST_GUEST; address++) {
      if (!this.byAddress.has(address)) return address;
      if (this.isFree(address)) expired ??= address;
    }
    return expired;
  }

  /** Keeps `address` for `client` for at least `seconds` more. */
  hold(address: number, client: string, seconds: number): void {
    const before = this.byAddress.get(address);
    const heldUntilNs = before?.client === client ? before.untilNs : 0;
    this.byAddress.set(address, { client, untilNs: Math.max(heldUntilNs, this.clock.nowNs() + seconds * 1e9) });
  }

  release(address: number): void {
    const lease = this.byAddress.get(address);
    if (lease && lease.untilNs !== Infinity) lease.untilNs = 0;
  }

  private isFree(address: number): boolean {
    const untilNs = this.byAddress.get(address)?.untilNs ?? 0;
    return address >= FIRST_GUEST && address <= LAST_GUEST && untilNs <= this.clock.nowNs();
  }
}
