// What software must leave in a checksum's field for the card to finish (§3.5.5, §3.5.7).

import { Popts, TuCmd, TxContext } from "../../drivers/e1000/map/index.ts";
import { bigEndian16, hex, onesSum } from "../bytes.ts";
import { EtherType, IpProtocol, Ipv4, Ipv6, networkHeaderAt } from "../receive/headers.ts";

const IPV4_CHECKSUM = 10;
const CHECKSUM_AT: Readonly<Record<number, number | undefined>> = { [IpProtocol.TCP]: 16, [IpProtocol.UDP]: 6 };

/**
 * Says which field of `headers`, the start of a packet, is wrong. It judges only TCP and UDP straight after a plain IP
 * header, since the card's checksums may be put to any other use.
 */
export function findWrongSeed(
  headers: Uint8Array,
  context: Uint8Array,
  options: number,
  vlanType: number,
): string | undefined {
  const ip = networkHeaderAt(headers, vlanType);
  const type = bigEndian16(headers, ip - 2);
  const isIpv4 = type === EtherType.IPV4 && headers[ip] === 0x45;
  if (!isIpv4 && type !== EtherType.IPV6) return undefined;
  const wrong = (name: string, at: number, wanted: number): string | undefined => {
    const found = bigEndian16(headers, at);
    // In ones' complement, 0xffff is 0 too.
    if (at + 2 > headers.length || found % 0xffff === wanted % 0xffff) return undefined;
    return `has ${hex(found, 4)} in the ${name} checksum's field, where ${hex(wanted, 4)} belongs`;
  };

  if (isIpv4 && options & Popts.IXSM && context[TxContext.IPCSO] === ip + IPV4_CHECKSUM) {
    const remark = wrong("IPv4", ip + IPV4_CHECKSUM, 0);
    if (remark !== undefined) return remark;
  }
  const transport = ip + (isIpv4 ? Ipv4.HEADER_BYTES : Ipv6.HEADER_BYTES);
  const protocol = headers[ip + (isIpv4 ? Ipv4.PROTOCOL : Ipv6.NEXT_HEADER)];
  const at = transport + (CHECKSUM_AT[protocol] ?? Number.NaN);
  if (!(options & Popts.TXSM) || context[TxContext.TUCSS] !== transport || context[TxContext.TUCSO] !== at)
    return undefined;
  const length = isIpv4
    ? Math.max(bigEndian16(headers, ip + Ipv4.TOTAL_LENGTH) - Ipv4.HEADER_BYTES, 0)
    : bigEndian16(headers, ip + Ipv6.PAYLOAD_LENGTH);
  const rest = protocol + (context[TxContext.TUCMD] & TuCmd.TSE ? 0 : length);
  const addresses = ip + (isIpv4 ? Ipv4.SOURCE : Ipv6.SOURCE);
  return wrong(protocol === IpProtocol.TCP ? "TCP" : "UDP", at, onesSum(headers, addresses, transport, rest));
}
