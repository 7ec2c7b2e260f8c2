import { ANY_IPV6, type IpAddress } from "../address.ts";
import type { Core } from "../core.ts";
import type { Timer } from "../timers.ts";
import { Protocol } from "../transport.ts";
import { Ipv6 } from "../wire/ip.ts";
import { IpPath } from "./path.ts";

/** RFC 1191 §6.3 and RFC 8201 §4. */
const PATH_MTU_MS = 600_000;
/** RFC 791 §3.2. */
const LEAST_IPV4_MTU = 68;

/** By our address, then the peer's. */
type PathTable = Map<IpAddress, Map<IpAddress, IpPath>>;

/** What is remembered of each destination: the paths that were used lately, and its path MTU. */
export class Destinations {
  private readonly tcp: PathTable = new Map();
  private readonly udp: PathTable = new Map();
  private readonly icmp: PathTable = new Map();
  private pathCount = 0;
  /** The one that ends first comes first. */
  private readonly mtus = new Map<IpAddress, { readonly mtu: number; readonly untilMs: number }>();
  private readonly expiry: Timer;

  constructor(private readonly core: Core) {
    this.expiry = core.timers.create(() => this.expire());
  }

  /** A `hopLimit` of 0 is the default one. */
  path(protocol: Protocol, remote: IpAddress, local: IpAddress, scope: number, hopLimit: number): IpPath | undefined {
    const { core } = this;
    const table = protocol === Protocol.Tcp ? this.tcp : protocol === Protocol.Udp ? this.udp : this.icmp;
    const known = table.get(local)?.get(remote);
    if (known !== undefined && known.hopLimit === hopLimit) {
      const iface = known.routeEpoch === core.epoch ? known.iface : known.route();
      if (known.scope === scope || iface?.index === scope) return iface === undefined ? undefined : known;
    }
    if (typeof local !== typeof remote) return undefined;
    // RFC 1122 §3.2.1.3 and RFC 4291 §2.5.2: these can only be sources, though a default route would take them.
    if (typeof remote === "number" ? remote >>> 24 === 0 : remote === ANY_IPV6) return undefined;
    const path = new IpPath(core, protocol, local, remote, scope, hopLimit, known?.ids);
    if (path.route() === undefined) return undefined;
    // A path works on without the cache, so forgetting them all costs only the making of new ones.
    if (known === undefined && ++this.pathCount > core.limits.destinations) {
      for (const full of [this.tcp, this.udp, this.icmp]) full.clear();
      this.pathCount = 1;
    }
    table.set(local, (table.get(local) ?? new Map()).set(remote, path));
    return path;
  }

  /** As it was reported, or Infinity. */
  mtuTo(remote: IpAddress): number {
    return this.mtus.get(remote)?.mtu ?? Infinity;
  }

  /** It never goes up this way (RFC 1191 §3), nor below the least that the IP version allows (RFC 8201 §4). */
  lowerMtu(remote: IpAddress, reported: number): void {
    const { core, mtus } = this;
    const mtu = Math.max(reported, typeof remote === "number" ? LEAST_IPV4_MTU : Ipv6.MinMtu);
    if (mtu >= this.mtuTo(remote)) return;
    mtus.delete(remote);
    if (mtus.size >= core.limits.destinations) mtus.delete(mtus.keys().next().value as IpAddress);
    mtus.set(remote, { mtu, untilMs: core.timers.now() + PATH_MTU_MS });
    if (!this.expiry.armed) this.expiry.start(PATH_MTU_MS);
    core.counters.count("ip.pathMtuLowered");
    core.epoch++;
  }

  private expire(): void {
    const nowMs = this.core.timers.now();
    this.core.epoch++;
    for (const [remote, { untilMs }] of this.mtus) {
      if (untilMs > nowMs) return void this.expiry.startAt(untilMs);
      this.mtus.delete(remote);
    }
  }
}
