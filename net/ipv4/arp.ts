/** ARP (RFC 826). The cache and its ageing are in link/neighbours.ts, and probing in ip/assignment.ts. */

import { ANY_IPV4, type Ipv4Address } from "../address.ts";
import { isHostAddress } from "../ip/assignment.ts";
import { Accept, PacketFlag } from "../ip/packet.ts";
import type { Interface } from "../link/interface.ts";
import { ArpOperation, encodeArp, parseArp } from "../wire/arp.ts";
import { sameBytes } from "../wire/bytes.ts";
import { BROADCAST_MAC, EtherType, isUnicastMac } from "../wire/ethernet.ts";

function send(iface: Interface, mac: Uint8Array, message: Uint8Array): void {
  const frame = iface.newFrame(mac, EtherType.Arp, message.length);
  frame.set(message, iface.linkHeaderBytes);
  iface.port.send(frame, iface.offloadedVlanId, true);
}

/** With `mac` it goes to that host alone, to see whether it is still there (RFC 1122 §2.3.2.1). */
export function sendArpRequest(iface: Interface, sender: Ipv4Address, target: Ipv4Address, mac?: Uint8Array): void {
  send(
    iface,
    mac ?? BROADCAST_MAC,
    encodeArp({ operation: ArpOperation.Request, senderMac: iface.mac, sender, target }),
  );
}

export function receiveArp(
  iface: Interface,
  bytes: Uint8Array,
  view: DataView,
  at: number,
  end: number,
  flags: number,
): void {
  const { core, neighbours } = iface;
  const arp = parseArp(bytes, view, at, end);
  if (!arp) return void core.counters.drop("arp.malformed");
  const { senderMac, sender, target } = arp;
  const isRequest = arp.operation === ArpOperation.Request;
  const isProbe = isRequest && sender === ANY_IPV4;
  const isFromHost = isProbe || (isHostAddress(sender) && iface.accepts.get(sender) !== Accept.Group);
  if (!isFromHost || !isUnicastMac(senderMac) || sameBytes(senderMac, iface.mac))
    return void core.counters.drop("arp.badSender");

  // RFC 5227 §2.1.1 and §2.4. If we use the address already, the answer to a probe makes the other host give way.
  const disputed = iface.assignment(isProbe ? target : sender);
  if (disputed && !(isProbe && disputed.usable)) {
    if (iface.settings.conflictDetection === "off") return void core.counters.drop("arp.badSender");
    return void disputed.conflict(senderMac);
  }

  const isForUs = iface.accepts.get(target) === Accept.Unicast;
  const known = neighbours.find(sender);
  if (!isForUs && !known) return void core.counters.drop("arp.otherHost");
  if (isRequest && isForUs) {
    const reply = { operation: ArpOperation.Reply, senderMac: iface.mac, sender: target, target: sender };
    send(iface, senderMac, encodeArp(reply, senderMac));
  }
  if (isProbe) return;
  if (isRequest || flags & PacketFlag.LinkGroup) neighbours.learn(sender, senderMac, isRequest && isForUs);
  else if (known) neighbours.confirm(known, core.packet.nowMs, senderMac);
  else core.counters.drop("arp.unsolicited");
}
