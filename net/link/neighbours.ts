/** The neighbour cache. ARP and neighbour discovery share its state machine, that of RFC 4861 §7.3. */

import type { IpAddress } from "../address.ts";
import type { NeighbourInfo, NeighbourState } from "../configuration.ts";
import { NetError } from "../errors.ts";
import { reportUnreachable } from "../ip/errors.ts";
import type { Datagram } from "../ip/output.ts";
import { sendArpRequest } from "../ipv4/arp.ts";
import { solicitNeighbour } from "../ipv6/neighbour-discovery.ts";
import { OVERHEAD_BYTES } from "../limits.ts";
import { Timer } from "../timers.ts";
import { sameBytes } from "../wire/bytes.ts";
import type { Interface } from "./interface.ts";

/** RFC 4861 §10. */
const enum Nud {
  Solicitations = 3,
  ReachableMs = 30_000,
  RetransmitMs = 1000,
  DelayMs = 5000,
  /** Ours: how long an entry that nothing uses is kept. */
  StaleMs = 600_000,
}

export class Neighbour {
  state: NeighbourState = "incomplete";
  mac: Uint8Array | undefined = undefined;
  /** Goes up when the paths through it must look again: it has a new MAC address, is stale, or is gone. */
  version = 0;
  /** Our address in the packet that needed it last (RFC 4861 §7.2.2); undefined if none has. */
  source: IpAddress | undefined = undefined;
  everConfirmed = false;
  solicitations = 0;
  /** No solicitation may follow the last one before this (§7.3.3). */
  quietUntilMs = -Infinity;
  /** The one of its cache's ranks that it is in. */
  rank: Set<Neighbour> | undefined = undefined;
  held: Datagram[] = [];
  heldBytes = 0;
  readonly timer: Timer<Neighbour>;

  constructor(
    readonly cache: Neighbours,
    readonly address: IpAddress,
  ) {
    this.timer = new Timer<Neighbour>(cache.iface.core.timers, expire, this);
  }
}

const expire = (entry: Neighbour): void => entry.cache.expire(entry);

/** Who gives way first when the cache is full: the lowest. */
function worth({ state, source, everConfirmed }: Neighbour): number {
  if (state === "permanent") return Infinity;
  if (source === undefined) return 0;
  if (!everConfirmed) return 1;
  return state === "stale" ? 2 : 3;
}

export class Neighbours {
  /** A router advertisement can change both. */
  baseReachableMs: number = Nud.ReachableMs;
  retransmitMs: number = Nud.RetransmitMs;
  private readonly entries = new Map<IpAddress, Neighbour>();
  /** The entries that may give way, by `worth`, and in each rank the one that has been there longest first. */
  private readonly ranks = [0, 1, 2, 3].map(() => new Set<Neighbour>());
  private heldBytes = 0;
  private reachableFactor = 0;

  constructor(readonly iface: Interface) {}

  list(): NeighbourInfo[] {
    return [...this.entries.values()].map(({ address, mac, state }) => ({ address, mac: mac?.slice(), state }));
  }

  find(address: IpAddress): Neighbour | undefined {
    return this.entries.get(address);
  }

  /** A packet from `source` is about to go to `address`. Starts resolution, or the check of a stale entry (§7.3.3). */
  use(address: IpAddress, source: IpAddress): Neighbour {
    const entry = this.entries.get(address) ?? (this.create(address, 3) as Neighbour);
    entry.source = source;
    this.rank(entry);
    if (entry.state === "incomplete" && entry.solicitations === 0) this.solicit(entry);
    else if (entry.state === "stale") this.enter(entry, "delay", Nud.DelayMs);
    return entry;
  }

  /** Sends one solicitation to a router that has failed (RFC 4191 §3.5). */
  probe(address: IpAddress): void {
    const entry = this.entries.has(address) ? undefined : this.create(address, 2);
    if (!entry) return;
    entry.solicitations = Nud.Solicitations - 1;
    this.rank(entry);
    this.solicit(entry);
  }

  /** Keeps a packet until `entry` is resolved. The newest replace the oldest (§7.2.2). */
  hold(entry: Neighbour, datagram: Datagram): void {
    const { counters, limits } = this.iface.core;
    entry.held.push(datagram);
    this.account(entry, datagram.bytes.length + OVERHEAD_BYTES);
    while (entry.heldBytes > limits.heldBytes / 2 || this.heldBytes > limits.heldBytes) {
      this.account(entry, -(entry.held.shift() as Datagram).bytes.length - OVERHEAD_BYTES);
      counters.drop("neighbour.holdQueueFull");
    }
  }

  /** A neighbour has named its MAC address without being asked. That proves nothing about the way to it (§7.3.1). */
  learn(address: IpAddress, mac: Uint8Array, mayCreate: boolean): void {
    const entry = this.entries.get(address) ?? (mayCreate ? this.create(address, 0) : undefined);
    if (!entry || entry.state === "permanent" || (entry.mac && sameBytes(entry.mac, mac))) return;
    this.makeStale(entry);
    this.setMac(entry, mac);
  }

  /** It has answered a solicitation, or the layer above knows that it forwards (§7.3.1). */
  confirm(entry: Neighbour, nowMs: number, mac?: Uint8Array): void {
    if (entry.state === "permanent" || !(mac ?? entry.mac)) return;
    // §6.3.2: hosts must not all probe in step.
    this.reachableFactor ||= this.iface.core.randomBetween(500, 1500) / 1000;
    const baseMs = typeof entry.address === "number" ? Nud.ReachableMs : this.baseReachableMs;
    entry.state = "reachable";
    entry.everConfirmed = true;
    this.rank(entry);
    entry.timer.startAt(nowMs + baseMs * this.reachableFactor);
    if (mac && !(entry.mac && sameBytes(entry.mac, mac))) this.setMac(entry, mac);
  }

  makeStale(entry: Neighbour): void {
    this.enter(entry, "stale", Nud.StaleMs);
    entry.version++;
  }

  pin(address: IpAddress, mac: Uint8Array): void {
    const pinned = [...this.entries.values()].filter(
      (entry) => entry.state === "permanent" && entry.address !== address,
    );
    // One place stays free, so that resolving never fails for want of room.
    if (pinned.length + 1 >= this.iface.core.limits.neighbours) {
      throw new NetError("ENOBUFS", `${this.iface.name} has ${pinned.length} pinned neighbours`);
    }
    const entry = this.entries.get(address) ?? (this.create(address, 3) as Neighbour);
    entry.state = "permanent";
    this.rank(entry);
    entry.timer.release();
    this.setMac(entry, mac);
  }

  forget(address: IpAddress): void {
    const entry = this.entries.get(address);
    if (entry) for (const _lost of this.remove(entry)) this.iface.core.counters.drop("neighbour.removed");
  }

  linkChanged(up: boolean): void {
    for (const entry of this.entries.values()) {
      if (entry.state === "incomplete" && up) {
        entry.solicitations = 0;
        this.solicit(entry);
      } else if (entry.state !== "incomplete" && entry.state !== "permanent") this.remove(entry);
    }
  }

  expire(entry: Neighbour): void {
    const { core } = this.iface;
    if (entry.state === "reachable") {
      // §6.3.4: the time is drawn again now and then.
      this.reachableFactor = 0;
      return void this.makeStale(entry);
    }
    if (entry.state === "stale") return void this.forget(entry.address);
    if (entry.state === "delay") {
      if (core.timers.now() < entry.quietUntilMs) return void entry.timer.startAt(entry.quietUntilMs);
      entry.state = "probe";
      entry.solicitations = 0;
    }
    if (entry.solicitations < Nud.Solicitations) return void this.solicit(entry);
    core.counters.count("neighbour.failures");
    core.routes.demote(this.iface, entry.address);
    for (const datagram of this.remove(entry)) {
      core.counters.drop("neighbour.unreachable");
      core.defer(() => reportUnreachable(core, datagram));
    }
  }

  private solicit(entry: Neighbour): void {
    const { address, source, mac } = entry;
    const { iface } = this;
    const from = source !== undefined && iface.accepts.has(source) ? source : iface.sourceFor(address);
    entry.solicitations++;
    entry.timer.start(typeof address === "number" ? Nud.RetransmitMs : this.retransmitMs);
    entry.quietUntilMs = entry.timer.deadlineMs;
    if (typeof address === "number") sendArpRequest(iface, (from as number | undefined) ?? 0, address, mac);
    else if (from !== undefined) solicitNeighbour(iface, from, address, mac);
  }

  private enter(entry: Neighbour, state: NeighbourState, forMs: number): void {
    entry.state = state;
    entry.timer.start(forMs);
    this.rank(entry);
  }

  private rank(entry: Neighbour): void {
    const rank: Set<Neighbour> | undefined = this.ranks[worth(entry)];
    if (rank === entry.rank) return;
    entry.rank?.delete(entry);
    entry.rank = rank?.add(entry);
  }

  private setMac(entry: Neighbour, mac: Uint8Array): void {
    entry.mac = mac;
    entry.version++;
    this.iface.core.routes.restore(this.iface, entry.address);
    for (const datagram of this.takeHeld(entry)) datagram.path.sendDatagram(datagram);
  }

  /** Undefined if the cache is full of entries that are worth more than `mostWorth`. */
  private create(address: IpAddress, mostWorth: number): Neighbour | undefined {
    const { counters, limits } = this.iface.core;
    if (this.entries.size >= limits.neighbours) {
      const [victim] = this.ranks.find((rank, value) => value <= mostWorth && rank.size > 0) ?? [];
      if (!victim) return undefined;
      counters.count("neighbour.evictions");
      this.forget(victim.address);
    }
    const entry = new Neighbour(this, address);
    this.entries.set(address, entry);
    return entry;
  }

  /** Returns what it held. */
  private remove(entry: Neighbour): Datagram[] {
    this.entries.delete(entry.address);
    entry.rank?.delete(entry);
    entry.timer.dispose();
    entry.mac = undefined;
    entry.version++;
    return this.takeHeld(entry);
  }

  private takeHeld(entry: Neighbour): Datagram[] {
    this.account(entry, -entry.heldBytes);
    return entry.held.splice(0);
  }

  private account(entry: Neighbour, sizeBytes: number): void {
    entry.heldBytes += sizeBytes;
    this.heldBytes += sizeBytes;
  }
}
