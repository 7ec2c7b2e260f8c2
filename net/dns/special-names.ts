/** The names that no server is asked about (RFC 6761 §6.3, §6.4). */

import { LOOPBACK_IPV4, LOOPBACK_IPV6 } from "../address.ts";
import { DnsType } from "../wire/dns.ts";
import type { Answer } from "./cache.ts";

export const isLocalhost = (name: string): boolean => /(^|\.)localhost$/.test(name);
export const isInvalid = (name: string): boolean => /(^|\.)invalid$/.test(name);

/** Undefined for an ordinary name. */
export function specialAnswer(name: string, type: DnsType): Answer | undefined {
  if (isInvalid(name)) return { records: [], missing: true, ttlSeconds: 0 };
  if (!isLocalhost(name)) return undefined;
  const address = type === DnsType.A ? LOOPBACK_IPV4 : type === DnsType.AAAA ? LOOPBACK_IPV6 : undefined;
  const records = address === undefined ? [] : [{ name, type, ttlSeconds: 0, address }];
  return { records, missing: false, ttlSeconds: 0 };
}
