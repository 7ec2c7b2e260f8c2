/** DNS messages of the Internet class (RFC 1035 §4). Names are text, as `dns-name.ts` spells them. */

import { type IpAddress, readIpv6 } from "../address.ts";
import { NetError } from "../errors.ts";
import { bytesOfLatin1, copyOf, latin1Of, viewOf, Writer } from "./bytes.ts";
import { escapeLabel, isDnsName, MAX_LABEL_BYTES, MAX_NAME_BYTES, unescapeLabel } from "./dns-name.ts";

export const DNS_PORT = 53;

/** The kinds of record whose data is decoded. */
export enum DnsType {
  A = 1,
  NS = 2,
  CNAME = 5,
  SOA = 6,
  PTR = 12,
  MX = 15,
  TXT = 16,
  AAAA = 28,
  SRV = 33,
}

export const enum DnsCode {
  NoError = 0,
  FormatError = 1,
  ServerFailure = 2,
  NameError = 3,
  NotImplemented = 4,
  Refused = 5,
}

export interface DnsQuestion {
  readonly name: string;
  readonly type: number;
}

/** A resource record. Its type says which of the optional fields it has. */
export interface DnsRecord extends DnsQuestion {
  readonly ttlSeconds: number;
  /** A and AAAA. */
  readonly address?: IpAddress;
  /** NS, CNAME, PTR, MX and SRV; for SOA, the primary server. */
  readonly target?: string;
  /** MX and SRV. */
  readonly priority?: number;
  /** SRV. */
  readonly weight?: number;
  readonly port?: number;
  /** TXT, one character for each byte. */
  readonly texts?: readonly string[];
  /** SOA: how long a "no" may be cached (RFC 2308 §4). */
  readonly minimumSeconds?: number;
  /** Any other type. */
  readonly data?: Uint8Array;
}

/** The additional section is neither read nor written. */
export interface DnsMessage {
  readonly id: number;
  readonly response: boolean;
  readonly opcode?: number;
  readonly truncated?: boolean;
  readonly recursionDesired?: boolean;
  readonly recursionAvailable?: boolean;
  readonly code?: DnsCode;
  readonly questions: readonly DnsQuestion[];
  readonly answers?: readonly DnsRecord[];
  readonly authorities?: readonly DnsRecord[];
}

const enum Flag {
  Response = 0x8000,
  Truncated = 0x200,
  RecursionDesired = 0x100,
  RecursionAvailable = 0x80,
}

const HEADER_BYTES = 12;
const CLASS_IN = 1;
const POINTER = 0xc0;
/** More than any name needs, and a bound on the work for one. */
const MAX_POINTERS = 32;

/** Reads fields in turn. Past the end, or after a bad name, `failed` is set and what it reads means nothing. */
class Reader {
  at = 0;
  failed = false;

  constructor(readonly bytes: Uint8Array) {}

  u8(): number {
    if (this.at >= this.bytes.length) this.failed = true;
    return this.bytes[this.at++] ?? 0;
  }

  u16(): number {
    return (this.u8() << 8) | this.u8();
  }

  u32(): number {
    return this.u16() * 0x10000 + this.u16();
  }

  text(length: number): string {
    this.at += length;
    if (this.at > this.bytes.length) this.failed = true;
    return latin1Of(this.bytes.subarray(this.at - length, this.at));
  }

  /** §4.1.4. */
  name(): string {
    let name = "";
    let nameBytes = 0;
    let resumeAt = -1;
    let pointers = 0;
    for (let length = this.u8(); length !== 0 && !this.failed; length = this.u8()) {
      if (length >= POINTER) {
        const target = ((length - POINTER) << 8) | this.u8();
        if (resumeAt < 0) resumeAt = this.at;
        if (target >= this.at - 2 || ++pointers > MAX_POINTERS) this.failed = true;
        this.at = target;
      } else {
        const label = escapeLabel(this.text(length));
        name = name === "" ? label : `${name}.${label}`;
        nameBytes += 1 + length;
        if (length > MAX_LABEL_BYTES || nameBytes > MAX_NAME_BYTES) this.failed = true;
      }
    }
    if (resumeAt >= 0) this.at = resumeAt;
    return name;
  }
}

function readData(reader: Reader, type: number, end: number): Partial<DnsRecord> {
  switch (type) {
    case DnsType.A:
      return { address: reader.u32() | 0 };
    case DnsType.AAAA:
      reader.at += 16;
      return reader.at === end ? { address: readIpv6(viewOf(reader.bytes), end - 16) } : {};
    case DnsType.NS:
    case DnsType.CNAME:
    case DnsType.PTR:
      return { target: reader.name() };
    case DnsType.MX:
      return { priority: reader.u16(), target: reader.name() };
    case DnsType.SRV:
      return { priority: reader.u16(), weight: reader.u16(), port: reader.u16(), target: reader.name() };
    case DnsType.SOA: {
      const target = reader.name();
      // The mailbox, whose first label may hold dots, and four numbers are of no use to a stub resolver.
      reader.at = Math.max(reader.at + 17, end - 4);
      return { target, minimumSeconds: reader.u32() };
    }
    case DnsType.TXT: {
      const texts: string[] = [];
      while (reader.at < end) texts.push(reader.text(reader.u8()));
      return { texts };
    }
    default: {
      const data = copyOf(reader.bytes, reader.at, end);
      reader.at = end;
      return { data };
    }
  }
}

function readRecords(reader: Reader, count: number): DnsRecord[] {
  const records: DnsRecord[] = [];
  for (let index = 0; index < count && !reader.failed; index++) {
    const name = reader.name();
    const type = reader.u16();
    const isInternet = reader.u16() === CLASS_IN;
    const ttl = reader.u32();
    const end = reader.u16() + reader.at;
    if (end > reader.bytes.length) reader.failed = true;
    else if (!isInternet) reader.at = end;
    // RFC 2181 §8: a TTL with its top bit set counts as zero.
    else records.push({ name, type, ttlSeconds: Math.max(ttl | 0, 0), ...readData(reader, type, end) });
    if (reader.at !== end) reader.failed = true;
  }
  return records;
}

/** Undefined if it is malformed. A truncated message comes without records (RFC 2181 §9). */
export function parseDns(bytes: Uint8Array): Required<DnsMessage> | undefined {
  const reader = new Reader(bytes);
  const [id, flags, questionCount, answerCount, authorityCount] = Array.from({ length: 6 }, () => reader.u16());
  const questions: DnsQuestion[] = [];
  while (questions.length < questionCount && !reader.failed) {
    questions.push({ name: reader.name(), type: reader.u16() });
    if (reader.u16() !== CLASS_IN) return undefined;
  }
  const truncated = (flags & Flag.Truncated) !== 0;
  const answers = readRecords(reader, truncated ? 0 : answerCount);
  const authorities = readRecords(reader, truncated ? 0 : authorityCount);
  if (reader.failed) return undefined;
  return {
    id,
    response: (flags & Flag.Response) !== 0,
    opcode: (flags >> 11) & 0xf,
    truncated,
    recursionDesired: (flags & Flag.RecursionDesired) !== 0,
    recursionAvailable: (flags & Flag.RecursionAvailable) !== 0,
    code: flags & 0xf,
    questions,
    answers,
    authorities,
  };
}

/** Names back to back, as DHCP (RFC 3397) and router advertisements (RFC 8106 §5.2) carry them. */
export function parseNameList(bytes: Uint8Array): string[] | undefined {
  const reader = new Reader(bytes);
  const names: string[] = [];
  while (reader.at < bytes.length && !reader.failed) names.push(reader.name());
  return reader.failed ? undefined : names.filter((name) => name !== "");
}

class MessageWriter extends Writer {
  private readonly offsets = new Map<string, number>();

  name(name: string, mayCompress = true): this {
    if (!isDnsName(name)) throw new NetError("EINVAL", `${JSON.stringify(name)} is not a domain name`);
    for (let rest = name; rest !== ""; ) {
      const offset = this.offsets.get(rest);
      if (offset !== undefined && mayCompress) return this.u16((POINTER << 8) | offset);
      if (this.length >= HEADER_BYTES && this.length < 0x4000) this.offsets.set(rest, this.length);
      const [label] = rest.split(".", 1);
      this.text(unescapeLabel(label));
      rest = rest.slice(label.length + 1);
    }
    return this.u8(0);
  }

  text(text: string): this {
    return this.u8(text.length).bytes(bytesOfLatin1(text));
  }

  record({ name, type, ttlSeconds, ...fields }: DnsRecord): void {
    const start = this.name(name).u16(type).u16(CLASS_IN).u32(ttlSeconds).u16(0).length;
    for (const value of [fields.priority, fields.weight, fields.port]) if (value !== undefined) this.u16(value);
    if (fields.address !== undefined) this.address(fields.address);
    // RFC 2782 forbids compressing an SRV's target.
    if (fields.target !== undefined) this.name(fields.target, type !== DnsType.SRV);
    if (fields.minimumSeconds !== undefined) this.padTo(this.length + 17).u32(fields.minimumSeconds);
    for (const text of fields.texts ?? []) this.text(text);
    if (fields.data) this.bytes(fields.data);
    this.patchU16(start - 2, this.length - start);
  }
}

/** Compresses names. Throws EINVAL for one that `isDnsName` refuses. */
export function encodeDns(message: DnsMessage): Uint8Array {
  const { questions, answers = [], authorities = [] } = message;
  const flags =
    (message.response ? Flag.Response : 0) |
    ((message.opcode ?? 0) << 11) |
    (message.truncated ? Flag.Truncated : 0) |
    (message.recursionDesired ? Flag.RecursionDesired : 0) |
    (message.recursionAvailable ? Flag.RecursionAvailable : 0) |
    (message.code ?? 0);
  const writer = new MessageWriter();
  writer.u16(message.id).u16(flags).u16(questions.length).u16(answers.length).u16(authorities.length).u16(0);
  for (const { name, type } of questions) writer.name(name).u16(type).u16(CLASS_IN);
  for (const record of [...answers, ...authorities]) writer.record(record);
  return writer.finish();
}
