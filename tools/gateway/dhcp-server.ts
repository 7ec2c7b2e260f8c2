/** A DHCP server for one link (RFC 2131 §4.3). */
import { BROADCAST_IPV4, formatMac, ipv4Mask } from "../../net/address.ts";
import type { NetworkInterface, Stack } from "../../net/index.ts";
import { type DhcpMessage, DhcpPort, DhcpType, encodeDhcp, parseDhcp } from "../../net/wire/dhcp.ts";
import { NAME_SERVER, ROUTER, SUBNET } from "./addresses.ts";
import type { Leases } from "./leases.ts";
import { mayBeLost } from "./udp-relay.ts";

/** How long an offered address is kept for its client. */
const OFFER_SECONDS = 60;
const CONFIGURATION = { subnetMask: ipv4Mask(SUBNET.prefixLength), routers: [ROUTER], dnsServers: [NAME_SERVER] };

type Reply = Partial<DhcpMessage> & Pick<DhcpMessage, "type">;

export function serveDhcp(udp: Stack["udp"], link: NetworkInterface, leases: Leases, leaseSeconds: number): void {
  const onMessage = (data: Uint8Array): void => {
    const request = parseDhcp(data);
    // A relayed request is from another link, which has no addresses here.
    const reply = request && !request.giaddr ? answer(request, leases, leaseSeconds) : undefined;
    if (!request || !reply) return;
    const { xid, chaddr, broadcast, clientId, ciaddr } = request;
    const bytes = encodeDhcp({ xid, chaddr, broadcast, clientId, serverId: ROUTER, ...reply });
    // §4.1 lets a server broadcast to a client that cannot answer ARP yet.
    const address = ciaddr && reply.type !== DhcpType.Nak ? ciaddr : BROADCAST_IPV4;
    mayBeLost(() => socket.send(bytes, { address, port: DhcpPort.Client, localAddress: ROUTER }));
    if (reply.type !== DhcpType.Ack || !reply.yiaddr || ciaddr) return;
    // Packets that were held for a booting guest go now, and not after the next ARP request, up to a second from now.
    mayBeLost(() => link.addNeighbour(reply.yiaddr as number, chaddr));
    link.removeNeighbour(reply.yiaddr);
  };
  const socket = udp.bind({ port: DhcpPort.Server, broadcast: true, onMessage });
}

function answer(request: DhcpMessage, leases: Leases, leaseSeconds: number): Reply | undefined {
  const { type, ciaddr, requestedAddress, serverId } = request;
  const client = formatMac(request.chaddr);
  if (serverId !== undefined && serverId !== ROUTER) return undefined;
  const grant = (kind: DhcpType, yiaddr: number, holdSeconds: number): Reply => {
    leases.hold(yiaddr, client, holdSeconds);
    return { type: kind, yiaddr, leaseSeconds, ...CONFIGURATION };
  };

  if (type === DhcpType.Discover) {
    const offered = leases.choose(client, requestedAddress);
    return offered === undefined ? undefined : grant(DhcpType.Offer, offered, OFFER_SECONDS);
  }
  if (type === DhcpType.Request) {
    const wanted = requestedAddress ?? ciaddr ?? 0;
    if (leases.choose(client, wanted) === wanted) return { ...grant(DhcpType.Ack, wanted, leaseSeconds), ciaddr };
    return { type: DhcpType.Nak, message: "that address is not yours" };
  }
  if (type === DhcpType.Inform) return { type: DhcpType.Ack, ciaddr, ...CONFIGURATION };

  const own = leases.addressOf(client);
  if (own === undefined) return undefined;
  // §4.3.3: someone else is using it, so it is kept from every client.
  if (type === DhcpType.Decline && own === requestedAddress) leases.hold(own, "declined", leaseSeconds);
  if (type === DhcpType.Release && own === ciaddr) leases.release(own);
  return undefined;
}
