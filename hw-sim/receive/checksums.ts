// §3.2.9. A verdict is the descriptor's status byte, with its errors byte above it.

import { Rxcsum, RxError, RxStatus } from "../../drivers/e1000/map/index.ts";
import { bigEndian16, onesSum } from "../bytes.ts";
import { EtherType, IpProtocol, Ipv4, Ipv6, networkHeaderAt } from "./headers.ts";

const MORE_FRAGMENTS_AND_OFFSET = 0x3fff;
/** §3.2.9.4 */
const MOST_EXTENSION_BYTES = 64;
const TCP_HEADER_BYTES = 20;
const UDP_HEADER_BYTES = 8;
const UDP_CHECKSUM = 6;

/** `control` is RXCSUM. */
export function verifyChecksums(frame: Uint8Array, control: number, vlanType: number): number {
  if (!(control & (Rxcsum.IPOFLD | Rxcsum.TUOFLD))) return RxStatus.IXSM;
  const at = networkHeaderAt(frame, vlanType);
  const type = bigEndian16(frame, at - 2);
  if (type === EtherType.IPV4) return verifyIpv4(frame, at, control) || RxStatus.IXSM;
  return (type === EtherType.IPV6 && verifyIpv6(frame, at, control)) || RxStatus.IXSM;
}

function verifyIpv4(frame: Uint8Array, at: number, control: number): number {
  const payloadAt = at + 4 * (frame[at] & 0xf);
  const protocol = frame[at + Ipv4.PROTOCOL];
  if (frame[at] >> 4 !== 4 || payloadAt < at + Ipv4.HEADER_BYTES || payloadAt > frame.length) return 0;
  if (protocol === IpProtocol.IPV4) return 0; // Table 3-5
  let verdict = 0;
  if (control & Rxcsum.IPOFLD)
    verdict = RxStatus.IPCS | (onesSum(frame, at, payloadAt) === 0xffff ? 0 : RxError.IPE << 8);
  if (bigEndian16(frame, at + Ipv4.FRAGMENT) & MORE_FRAGMENTS_AND_OFFSET) return verdict;
  if (protocol === IpProtocol.IPV6) return verdict | verifyIpv6(frame, payloadAt, control);
  // RFC 768: 0 says that the sender computed none.
  if (protocol === IpProtocol.UDP && bigEndian16(frame, payloadAt + UDP_CHECKSUM) === 0) return verdict;
  const addressSum = onesSum(frame, at + Ipv4.SOURCE, at + Ipv4.HEADER_BYTES);
  const end = at + bigEndian16(frame, at + Ipv4.TOTAL_LENGTH);
  return verdict | verifyTransport(frame, payloadAt, end, protocol, addressSum, control);
}

function verifyIpv6(frame: Uint8Array, at: number, control: number): number {
  let payloadAt = at + Ipv6.HEADER_BYTES;
  if (!(control & Rxcsum.IPV6OFL) || frame[at] >> 4 !== 6 || payloadAt > frame.length) return 0;
  let protocol = frame[at + Ipv6.NEXT_HEADER];
  let destinationAt = at + Ipv6.DESTINATION;
  while (
    protocol === IpProtocol.HOP_BY_HOP ||
    protocol === IpProtocol.ROUTING ||
    protocol === IpProtocol.DESTINATION_OPTIONS
  ) {
    const sizeBytes = 8 + 8 * frame[payloadAt + 1];
    if (!(sizeBytes <= MOST_EXTENSION_BYTES && payloadAt + sizeBytes <= frame.length)) return 0;
    // While segments are left, the pseudo-header has the last address of the route (§3.5.7).
    const enRoute = protocol === IpProtocol.ROUTING && frame[payloadAt + 3] > 0 && sizeBytes > Ipv6.ADDRESS_BYTES;
    if (enRoute) destinationAt = payloadAt + sizeBytes - Ipv6.ADDRESS_BYTES;
    protocol = frame[payloadAt];
    payloadAt += sizeBytes;
  }
  const sourceSum = onesSum(frame, at + Ipv6.SOURCE, at + Ipv6.DESTINATION);
  const addressSum = onesSum(frame, destinationAt, destinationAt + Ipv6.ADDRESS_BYTES, sourceSum);
  const end = at + Ipv6.HEADER_BYTES + bigEndian16(frame, at + Ipv6.PAYLOAD_LENGTH);
  return verifyTransport(frame, payloadAt, end, protocol, addressSum, control);
}

function verifyTransport(
  frame: Uint8Array,
  start: number,
  end: number,
  protocol: number,
  addressSum: number,
  control: number,
): number {
  if (!(control & Rxcsum.TUOFLD) || (protocol !== IpProtocol.TCP && protocol !== IpProtocol.UDP)) return 0;
  if (end > frame.length || end - start < (protocol === IpProtocol.TCP ? TCP_HEADER_BYTES : UDP_HEADER_BYTES)) return 0;
  const sum = onesSum(frame, start, end, addressSum + protocol + end - start);
  return RxStatus.TCPCS | (sum === 0xffff ? 0 : RxError.TCPE << 8);
}
