/** The messages of IGMP (RFC 1112, 2236, 3376) and MLD (RFC 2710, 3810). MLD's versions 1 and 2 count as 2 and 3 here. */

import { type IpAddress, ipv6, isMulticast, isUnspecified, readIpv6 } from "../address.ts";
import { viewOf, Writer } from "./bytes.ts";
import { Icmpv6 } from "./icmp.ts";
import { ALL_ROUTERS } from "./ndp.ts";

export const ALL_HOSTS_IPV4 = 0xe0000001 | 0;
const ALL_ROUTERS_IPV4 = 0xe0000002 | 0;
const IGMPV3_ROUTERS = 0xe0000016 | 0;
const MLDV2_ROUTERS = ipv6(0xff02, 0, 0, 0, 0, 0, 0, 0x16);

const enum Igmp {
  Query = 0x11,
  ReportV1 = 0x12,
  ReportV2 = 0x16,
  Leave = 0x17,
  ReportV3 = 0x22,
}

/** RFC 3376 §4.2.12. With no sources listed, these say "I am in", "I have left" and "I have joined". */
export const enum RecordType {
  ModeIsExclude = 2,
  ChangeToInclude = 3,
  ChangeToExclude = 4,
}

export interface GroupRecord {
  readonly type: RecordType;
  readonly group: IpAddress;
}

export interface MembershipMessage {
  /** Otherwise it is another host's report or leave. */
  readonly kind: "query" | "report" | "other";
  readonly version: number;
  /** Unspecified in a general query. */
  readonly group: IpAddress;
  readonly maxResponseMs: number;
}

/** RFC 3376 §4.1.1 and RFC 3810 §5.1.3: a small floating-point number. */
const expand = (code: number, mantissaBits: number): number =>
  code < 8 << mantissaBits
    ? code
    : ((code & ((1 << mantissaBits) - 1)) | (1 << mantissaBits)) << (((code >> mantissaBits) & 7) + 3);

/** The length tells the version of a query (RFC 3376 §7.1, RFC 3810 §8.1). Undefined if it is not valid. */
export function parseMembership(message: Uint8Array, ipv4: boolean): MembershipMessage | undefined {
  const oldBytes = ipv4 ? 8 : 24;
  if (message.length < oldBytes) return undefined;
  const view = viewOf(message);
  const group = ipv4 ? view.getInt32(4) : readIpv6(view, 8);
  const type = message[0];
  if (type !== (ipv4 ? Igmp.Query : Icmpv6.ListenerQuery)) {
    const isReport = ipv4 ? type === Igmp.ReportV1 || type === Igmp.ReportV2 : type === Icmpv6.ListenerReportV1;
    return { kind: isReport ? "report" : "other", version: 2, group, maxResponseMs: 0 };
  }
  const code = ipv4 ? message[1] : view.getUint16(4);
  if (ipv4 && code === 0 && message.length === oldBytes)
    return { kind: "query", version: 1, group: 0, maxResponseMs: 10_000 };
  // RFC 2236 §6, RFC 2710 §5.
  if (!isUnspecified(group) && !isMulticast(group)) return undefined;
  if (message.length >= oldBytes + 4) {
    return { kind: "query", version: 3, group, maxResponseMs: ipv4 ? expand(code, 4) * 100 : expand(code, 12) };
  }
  if (message.length !== oldBytes) return undefined;
  return { kind: "query", version: 2, group, maxResponseMs: ipv4 ? code * 100 : code };
}

export interface Report {
  readonly destination: IpAddress;
  readonly message: Uint8Array;
}

/** What fits in the smallest MTU of either version. */
const RECORDS_PER_REPORT = 60;

function encodeOldReport(version: number, { type, group }: GroupRecord): Report {
  const leaves = type === RecordType.ChangeToInclude;
  const writer = new Writer();
  if (typeof group === "number")
    writer.u32((leaves ? Igmp.Leave : version === 1 ? Igmp.ReportV1 : Igmp.ReportV2) << 24);
  else writer.u32((leaves ? Icmpv6.ListenerDone : Icmpv6.ListenerReportV1) << 24).u32(0);
  const routers = typeof group === "number" ? ALL_ROUTERS_IPV4 : ALL_ROUTERS;
  return { destination: leaves ? routers : group, message: writer.address(group).finish() };
}

/** The messages that say `records` in one version. Their groups are all of one family. */
export function encodeReports(version: number, records: readonly GroupRecord[]): Report[] {
  if (version < 3) {
    const sayable = records.filter(({ type }) => version > 1 || type !== RecordType.ChangeToInclude);
    return sayable.map((record) => encodeOldReport(version, record));
  }
  const reports: Report[] = [];
  for (let first = 0; first < records.length; first += RECORDS_PER_REPORT) {
    const some = records.slice(first, first + RECORDS_PER_REPORT);
    const ipv4 = typeof some[0].group === "number";
    const writer = new Writer().u32((ipv4 ? Igmp.ReportV3 : Icmpv6.ListenerReportV2) << 24).u32(some.length);
    for (const { type, group } of some) writer.u32(type << 24).address(group);
    reports.push({ destination: ipv4 ? IGMPV3_ROUTERS : MLDV2_ROUTERS, message: writer.finish() });
  }
  return reports;
}
