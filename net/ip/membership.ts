/** Multicast groups on one interface: IGMPv3 (RFC 3376) or MLDv2 (RFC 3810), which are one protocol in two formats. */

import {
  ANY_IPV4,
  ANY_IPV6,
  type IpAddress,
  type Ipv6Address,
  isInterfaceLocal,
  isLinkLocal,
  isUnspecified,
} from "../address.ts";
import type { Interface } from "../link/interface.ts";
import type { Timer } from "../timers.ts";
import { Protocol } from "../transport.ts";
import { hasRouterAlert } from "../wire/ip.ts";
import { ALL_HOSTS_IPV4, encodeReports, type GroupRecord, parseMembership, RecordType } from "../wire/membership.ts";
import { ALL_NODES, solicitedNode } from "../wire/ndp.ts";
import { sendOnLink } from "./output.ts";
import { hopLimitOf, type Packet } from "./packet.ts";

/** RFC 3376 §8. */
const enum Igmp {
  Robustness = 2,
  UnsolicitedIntervalMs = 1000,
  OlderQuerierMs = 260_000,
}

/** RFC 3376 §4: the precedence of internetwork control. */
const IGMP_DSCP = 48;

interface PendingRecord extends GroupRecord {
  dueMs: number;
  timesLeft: number;
}

export class Membership {
  /** How many sockets and addresses need each group. */
  private readonly users = new Map<IpAddress, number>();
  private readonly pending = new Map<IpAddress, PendingRecord>();
  private readonly everyone: IpAddress;
  private readonly timer: Timer;
  /** Until when a router of version 1, and of version 2, counts as present (RFC 3376 §7.2.1). */
  private readonly olderQuerierUntilMs = [-Infinity, -Infinity];
  private version = 3;

  constructor(
    private readonly iface: Interface,
    private readonly ipv4: boolean,
  ) {
    this.everyone = ipv4 ? ALL_HOSTS_IPV4 : ALL_NODES;
    this.timer = iface.core.timers.create(() => this.report());
    if (ipv4 || iface.settings.ipv6) this.users.set(this.everyone, 1);
  }

  groups(): IpAddress[] {
    return [...this.users.keys()];
  }

  /** Whether a socket may join `group`. The groups that the stack itself needs do not count against the limit. */
  hasRoomFor(group: IpAddress): boolean {
    const own = this.iface.assigned.flatMap(({ address }) =>
      typeof address === "number" ? [] : solicitedNode(address),
    );
    const joined = this.groups().filter((known) => known !== this.everyone && !own.includes(known as Ipv6Address));
    return this.users.has(group) || joined.length < this.iface.core.limits.groups;
  }

  join(group: IpAddress): void {
    const users = this.users.get(group) ?? 0;
    this.users.set(group, users + 1);
    if (users === 0) this.changed(group, RecordType.ChangeToExclude);
  }

  leave(group: IpAddress): void {
    const users = this.users.get(group) ?? 0;
    if (users > 1) this.users.set(group, users - 1);
    else if (this.users.delete(group)) this.changed(group, RecordType.ChangeToInclude);
  }

  /** For switches that snoop, and have not seen us on this port. */
  announceAll(): void {
    for (const group of this.users.keys()) this.schedule(group, RecordType.ChangeToExclude, 0);
  }

  receive(packet: Packet): void {
    const { ipv4, pending } = this;
    const { core } = this.iface;
    const message = parseMembership(packet.bytes.subarray(packet.start, packet.end), ipv4);
    if (!message) return void core.counters.drop(ipv4 ? "igmp.malformed" : "mld.malformed");
    const { kind, version, group, maxResponseMs } = message;
    // RFC 3376 §4, RFC 3810 §6.2, RFC 2710 §5.
    if (hopLimitOf(packet) !== 1 || (!ipv4 && !isLinkLocal(packet.source))) {
      return void core.counters.drop(ipv4 ? "igmp.offLink" : "mld.offLink");
    }
    if (!ipv4 && kind === "query" && !hasRouterAlert(packet.bytes, packet.ipStart))
      return void core.counters.drop("mld.noRouterAlert");
    this.updateVersion();
    if (kind === "query") {
      if (version < 3) this.olderQuerierUntilMs[version - 1] = packet.nowMs + Igmp.OlderQuerierMs;
      this.updateVersion();
      this.answer(isUnspecified(group) ? this.groups() : this.users.has(group) ? [group] : [], maxResponseMs);
    } else if (kind === "report" && this.version < 3) {
      // The older versions need only one member to speak, except for the first word of a change (RFC 2236 §6).
      if (this.users.has(group) && pending.get(group)?.timesLeft === 1) pending.delete(group);
    }
  }

  private answer(groups: IpAddress[], maxResponseMs: number): void {
    const { core } = this.iface;
    // RFC 3376 §5.2: never at once, or every host would speak together.
    const randomDelayMs = () => 1 + core.randomBetween(0, maxResponseMs);
    const sharedDelayMs = randomDelayMs();
    const latestMs = core.timers.now() + maxResponseMs;
    for (const group of groups) {
      if (this.version === 3) this.schedule(group, RecordType.ModeIsExclude, sharedDelayMs);
      // RFC 2236 §3: each group has its own delay, and keeps one that is short enough.
      else if ((this.pending.get(group)?.dueMs ?? Infinity) > latestMs)
        this.schedule(group, RecordType.ModeIsExclude, randomDelayMs());
    }
  }

  /** A change cancels what was to be said in the other version (RFC 3376 §7.2.1, RFC 3810 §8.2.1). */
  private updateVersion(): void {
    const nowMs = this.iface.core.timers.now();
    const version = this.olderQuerierUntilMs.findIndex((untilMs) => nowMs < untilMs) + 1 || 3;
    if (version !== this.version) this.pending.clear();
    this.version = version;
  }

  private changed(group: IpAddress, type: RecordType): void {
    this.iface.port.updateMulticastFilter();
    this.iface.reconfigure();
    this.schedule(group, type, 0);
  }

  private schedule(group: IpAddress, type: RecordType, delayMs: number): void {
    const { iface, pending, timer } = this;
    // RFC 3376 §5, RFC 3810 §6: no reports for the group that everyone is in, nor for those that stay inside a host.
    if (iface.loopback || group === this.everyone || isInterfaceLocal(group)) return;
    this.updateVersion();
    const dueMs = iface.core.timers.now() + delayMs;
    const known = pending.get(group);
    // The older versions say only once that they leave (RFC 2236 §6, RFC 2710 §4).
    const isRepeated =
      type === RecordType.ChangeToExclude || (type === RecordType.ChangeToInclude && this.version === 3);
    if (type === RecordType.ModeIsExclude && known) known.dueMs = Math.min(known.dueMs, dueMs);
    else pending.set(group, { group, type, dueMs, timesLeft: isRepeated ? Igmp.Robustness : 1 });
    if (dueMs < timer.deadlineMs) timer.startAt(dueMs);
  }

  private report(): void {
    const { iface, ipv4, pending } = this;
    const nowMs = iface.core.timers.now();
    this.updateVersion();
    const due = [...pending.values()].filter(({ dueMs }) => dueMs <= nowMs);
    const protocol = ipv4 ? Protocol.Igmp : Protocol.Icmpv6;
    const dscp = ipv4 ? IGMP_DSCP : 0;
    // RFC 3376 §4.2.13, RFC 3810 §5.2.13.
    const own = iface.sourceFor(this.everyone);
    const source = own !== undefined && (ipv4 || isLinkLocal(own)) ? own : ipv4 ? ANY_IPV4 : ANY_IPV6;
    for (const { destination, message } of iface.linkUp ? encodeReports(this.version, due) : []) {
      sendOnLink(iface, { protocol, source, destination, hopLimit: 1, dscp, routerAlert: true }, message);
    }
    const againMs = nowMs + iface.core.randomBetween(1, Igmp.UnsolicitedIntervalMs);
    for (const record of due) {
      record.dueMs = againMs;
      if (--record.timesLeft === 0) pending.delete(record.group);
    }
    this.timer.startAt([...pending.values()].reduce((least, { dueMs }) => Math.min(least, dueMs), Infinity));
  }
}
