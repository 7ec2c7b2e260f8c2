/** The life of one of our addresses, with conflict detection for IPv4 (RFC 5227) and IPv6 (RFC 4862 §5.4). */

import {
  ANY_IPV4,
  ANY_IPV6,
  formatAddress,
  type IpAddress,
  ipv4Mask,
  isIpv4Mapped,
  isLinkLocal,
  isLoopback,
  isMulticast,
  type Prefix,
} from "../address.ts";
import type { AddressOrigin, InterfaceAddress } from "../configuration.ts";
import { NetError } from "../errors.ts";
import { sendArpRequest } from "../ipv4/arp.ts";
import { solicitNeighbour } from "../ipv6/neighbour-discovery.ts";
import type { Interface } from "../link/interface.ts";
import type { Timer } from "../timers.ts";
import { sameBytes } from "../wire/bytes.ts";
import { solicitedNode } from "../wire/ndp.ts";

/** RFC 5227 §1.1. The first is IPv6's MAX_RTR_SOLICITATION_DELAY too. */
const enum Acd {
  ProbeWaitMs = 1000,
  Probes = 3,
  ProbeMinMs = 1000,
  ProbeMaxMs = 2000,
  AnnounceWaitMs = 2000,
  Announcements = 2,
  AnnounceIntervalMs = 2000,
  DefendIntervalMs = 10_000,
}

/** Whether one host on a link can have `address` (RFC 1122 §3.2.1.3, RFC 4291 §2.5). */
export function isHostAddress(address: IpAddress): boolean {
  if (isLoopback(address)) return false;
  if (typeof address === "number") return address >>> 24 !== 0 && address >>> 24 < 224;
  return address !== ANY_IPV6 && !isMulticast(address) && !isIpv4Mapped(address);
}

/** As `isHostAddress`, and neither its network's broadcast address nor the network's own. */
export function isHostPrefix({ address, prefixLength }: Prefix): boolean {
  if (!isHostAddress(address)) return false;
  if (typeof address !== "number" || prefixLength >= 31) return true;
  const hostMask = ~ipv4Mask(prefixLength);
  return (address & hostMask) !== 0 && (address & hostMask) !== hostMask;
}

export function checkHostAddress(role: string, address: IpAddress): IpAddress {
  if (isHostAddress(address)) return address;
  throw new NetError("EINVAL", `${formatAddress(address)} cannot be the address of ${role}`);
}

export function checkOwnPrefix(prefix: Prefix, ipv6: boolean): Prefix {
  const text = `${formatAddress(prefix.address)}/${prefix.prefixLength}`;
  if (!isHostPrefix(prefix)) throw new NetError("EINVAL", `${text} cannot be the address of a host`);
  if (!ipv6 && typeof prefix.address !== "number") throw new NetError("EINVAL", `${text} needs IPv6, which is off`);
  return prefix;
}

export class Assignment implements InterfaceAddress {
  readonly address: IpAddress;
  readonly prefixLength: number;
  readonly origin: AddressOrigin;
  usable = false;
  /** After this it is deprecated: it works, but new connections avoid it. */
  preferredUntilMs = Infinity;
  /** Removes it. */
  readonly expiry: Timer;
  /** Whether its probes are still out. */
  probing = false;
  private readonly timer: Timer;
  private framesSent = 0;
  private conflictMs = -Infinity;

  constructor(
    private readonly iface: Interface,
    { address, prefixLength, origin }: InterfaceAddress,
  ) {
    this.address = address;
    this.prefixLength = prefixLength;
    this.origin = origin;
    this.expiry = iface.core.timers.create(() => this.remove());
    this.timer = iface.core.timers.create(() => this.step());
  }

  describe(): InterfaceAddress {
    return { address: this.address, prefixLength: this.prefixLength, origin: this.origin };
  }

  start(): void {
    const { iface, address } = this;
    if (typeof address !== "number" && !iface.loopback) iface.mld.join(solicitedNode(address));
    if (iface.settings.conflictDetection === "off" || this.optimistic) this.makeUsable();
    this.check();
  }

  /** Probes from the start, or waits for the link. An address that is in use stays so meanwhile. */
  check(): void {
    const { iface } = this;
    if (iface.settings.conflictDetection === "off") return;
    this.probing = true;
    this.framesSent = 0;
    if (!iface.linkUp) this.timer.stop();
    else this.timer.start(this.optimistic ? 0 : iface.core.randomBetween(0, Acd.ProbeWaitMs));
  }

  /** The host with `mac` has the address, or wants it while we do. */
  conflict(mac: Uint8Array): void {
    const { iface, address } = this;
    // RFC 5227 §2.1.1, §2.4: two of our own devices may be on one link.
    if (typeof address === "number" && iface.core.ports.some(({ device }) => sameBytes(device.mac, mac))) return;
    const nowMs = iface.core.timers.now();
    const isRepeat = nowMs < this.conflictMs + Acd.DefendIntervalMs;
    iface.core.counters.count("address.conflicts");
    if (!isRepeat) {
      this.conflictMs = nowMs;
      iface.emit({ type: "address-conflict", address, mac });
    }
    // RFC 5227 §2.4: a leased address is defended once and then given up (b). A configured one has no substitute (c).
    if (this.origin === "dhcp" && (this.probing || isRepeat)) this.giveUp();
    // RFC 4862 §5.4.5 has no such exception for an address that is checked again on a new link.
    else if (!this.usable || (this.probing && typeof address !== "number")) this.giveUp();
    else if (!isRepeat && typeof address === "number") sendArpRequest(iface, address, address);
  }

  remove(): void {
    const { iface, address } = this;
    this.timer.release();
    this.expiry.release();
    iface.assigned = iface.assigned.filter((own) => own !== this);
    if (typeof address !== "number" && !iface.loopback) iface.mld.leave(solicitedNode(address));
    iface.reconfigure();
    if (this.usable) iface.emit({ type: "address-removed", ...this.describe() });
    this.usable = false;
  }

  private giveUp(): void {
    const { iface } = this;
    if (this.usable) iface.core.tcp.resetAllFrom(this.address);
    if (this.origin === "dhcp") iface.dhcp?.decline();
    else this.remove();
  }

  private get optimistic(): boolean {
    return typeof this.address === "number" && this.iface.settings.conflictDetection === "optimistic";
  }

  private step(): void {
    const { iface, address, timer } = this;
    const sent = this.framesSent++;
    if (typeof address !== "number") {
      if (sent > 0) return void this.passCheck();
      solicitNeighbour(iface, ANY_IPV6, address);
      timer.start(iface.neighbours.retransmitMs);
    } else if (sent < Acd.Probes) {
      sendArpRequest(iface, ANY_IPV4, address);
      timer.start(
        sent + 1 < Acd.Probes ? iface.core.randomBetween(Acd.ProbeMinMs, Acd.ProbeMaxMs) : Acd.AnnounceWaitMs,
      );
    } else {
      this.passCheck();
      sendArpRequest(iface, address, address);
      if (sent + 1 < Acd.Probes + Acd.Announcements) timer.start(Acd.AnnounceIntervalMs);
    }
  }

  private passCheck(): void {
    this.probing = false;
    if (!this.usable) this.makeUsable();
  }

  private makeUsable(): void {
    const { iface } = this;
    this.usable = true;
    iface.reconfigure();
    iface.emit({ type: "address", ...this.describe() });
    if (this.origin === "dhcp") iface.dhcp?.addressReady();
    // RFC 3810 §5.2.13: routers have discarded the reports from "::".
    if (typeof this.address !== "number" && isLinkLocal(this.address)) iface.mld.announceAll();
    iface.routers?.addressReady(this.address);
  }
}
