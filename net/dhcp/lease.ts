/** What a DHCP server's answer means for an interface. */

import { ANY_IPV4, type Ipv4Address, ipv4Mask } from "../address.ts";
import type { Lease } from "../configuration.ts";
import { isHostAddress, isHostPrefix } from "../ip/assignment.ts";
import { LEARNT_METRIC } from "../ip/routes.ts";
import type { Interface } from "../link/interface.ts";
import type { DhcpMessage, DhcpRoute } from "../wire/dhcp.ts";
import { isDnsName } from "../wire/dns-name.ts";
import { Ipv4 } from "../wire/ip.ts";

/** A shorter lease would have the client do little but renew it. */
const LEAST_LEASE_SECONDS = 10;

export interface Grant {
  readonly lease: Lease;
  /** All that the server has said about this address so far. */
  readonly said: DhcpMessage;
  readonly routes: readonly DhcpRoute[];
  readonly domains: readonly string[];
  /** T1, T2 and the end (RFC 2131 §4.4.5). */
  readonly renewMs: number;
  readonly rebindMs: number;
  readonly endMs: number;
}

function prefixLengthOf(address: Ipv4Address, mask: Ipv4Address | undefined): number {
  const length = Math.clz32(~(mask ?? 0));
  if (length > 0 && ipv4Mask(length) === mask) return length;
  // Without a usable mask, the address's class is all there is to go by.
  return address >>> 24 < 128 ? 8 : address >>> 24 < 192 ? 16 : 24;
}

/** Undefined if the ACK is of no use. What a renewal leaves out stays as it was in `before`, except for T1 and T2. */
export function grantOf(ack: DhcpMessage, requestedMs: number, before: Grant | undefined): Grant | undefined {
  const address = ack.yiaddr ?? ANY_IPV4;
  const said = before?.lease.address === address ? { ...before.said, ...ack } : ack;
  const prefixLength = prefixLengthOf(address, said.subnetMask);
  const server = said.serverId ?? ANY_IPV4;
  if (!isHostPrefix({ address, prefixLength }) || !isHostAddress(server) || said.leaseSeconds === undefined)
    return undefined;

  const isPeer = (other: Ipv4Address) => isHostAddress(other) && other !== address;
  // RFC 3442: with classless routes, the routers are to be ignored.
  const routes =
    said.routes?.filter(({ gateway }) => gateway === ANY_IPV4 || isPeer(gateway)) ??
    (said.routers ?? []).filter(isPeer).map((gateway) => ({ address: ANY_IPV4, prefixLength: 0, gateway }));
  const gateway = routes.find((route) => route.prefixLength === 0)?.gateway || undefined;
  const domains = said.domainSearch ?? (said.domainName ?? "").split(" ").map((name) => name.replace(/\.$/, ""));

  const leaseSeconds = said.leaseSeconds === 0xffffffff ? Infinity : Math.max(said.leaseSeconds, LEAST_LEASE_SECONDS);
  const below = (seconds: number | undefined, most: number) => (seconds && seconds < most ? seconds : undefined);
  const rebindSeconds = below(ack.rebindingSeconds, leaseSeconds) ?? leaseSeconds * 0.875;
  const renewSeconds = below(ack.renewalSeconds, rebindSeconds) ?? Math.min(leaseSeconds / 2, rebindSeconds);
  return {
    lease: { address, prefixLength, server, gateway, dns: (said.dnsServers ?? []).filter(isHostAddress), leaseSeconds },
    said,
    routes,
    domains: domains.filter((name) => name !== "" && isDnsName(name)),
    renewMs: requestedMs + renewSeconds * 1000,
    rebindMs: requestedMs + rebindSeconds * 1000,
    endMs: requestedMs + leaseSeconds * 1000,
  };
}

/** Replaces the routes, name servers and MTU of one grant with another's. */
export function applyGrant(iface: Interface, before: Grant | undefined, grant: Grant | undefined): void {
  const { core } = iface;
  core.routes.removeAll(iface, "dhcp");
  for (const server of before?.lease.dns ?? []) iface.nameServers.set(server, 0);
  for (const domain of before?.domains ?? []) iface.searchDomains.set(domain, 0);
  for (const { address, prefixLength, gateway } of grant?.routes ?? []) {
    const route = { address, prefixLength, gateway: gateway || undefined };
    core.routes.set({ ...route, iface, metric: LEARNT_METRIC, origin: "dhcp" }, Infinity);
  }
  for (const server of grant?.lease.dns ?? []) iface.nameServers.set(server, Infinity);
  for (const domain of grant?.domains ?? []) iface.searchDomains.set(domain, Infinity);
  const mtu = grant?.said.mtu ?? 0;
  iface.mtu = Math.min(mtu >= Ipv4.MinMtu ? mtu : Infinity, iface.port.device.mtu);
  core.epoch++;
}
