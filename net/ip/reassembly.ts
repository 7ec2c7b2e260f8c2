/** Puts datagrams together from their fragments (RFC 791 §3.2, RFC 8200 §4.5). */

import type { Core } from "../core.ts";
import type { CounterName } from "../counters.ts";
import { OVERHEAD_BYTES } from "../limits.ts";
import type { Timer } from "../timers.ts";
import { copyOf, sameBytes, viewOf } from "../wire/bytes.ts";
import { Complaint } from "../wire/icmp.ts";
import { Ipv6, MAX_IP_LENGTH } from "../wire/ip.ts";
import { Packet } from "./packet.ts";

/** RFC 1122 §3.3.2 and RFC 8200 §4.5. */
const TIMEOUT_MS = 60_000;
/** Enough for the largest datagram over a link of 296 bytes. It bounds the work for each fragment. */
const MAX_FRAGMENTS = 256;

interface Piece {
  readonly offset: number;
  readonly end: number;
  readonly data: Uint8Array;
}

interface Assembly {
  readonly key: string;
  readonly untilMs: number;
  readonly pieces: Piece[];
  /** A copy of the fragment at offset 0, whose headers the datagram gets. */
  first: Packet | undefined;
  receivedBytes: number;
  /** Infinity until the last fragment has come. */
  totalBytes: number;
  costBytes: number;
}

/** The first fragment's headers, then all the data. */
export interface Reassembled {
  readonly bytes: Uint8Array;
  readonly headerBytes: number;
}

function keep(packet: Packet): Packet {
  const { ipStart, start, end } = packet;
  const bytes = copyOf(packet.bytes, ipStart, end);
  return Object.assign(new Packet(), packet, {
    bytes,
    view: viewOf(bytes),
    ipStart: 0,
    start: start - ipStart,
    end: bytes.length,
  });
}

export class Reassembly {
  /** The oldest comes first. */
  private readonly assemblies = new Map<string, Assembly>();
  private usedBytes = 0;
  private readonly timer: Timer;

  constructor(private readonly core: Core) {
    this.timer = core.timers.create(() => this.expire());
  }

  /** Takes the fragment whose data is `packet`'s `[start, end)`. `id` tells datagrams between the same hosts apart. */
  add(packet: Packet, id: number, offset: number, more: boolean): Reassembled | undefined {
    const { core } = this;
    const sizeBytes = packet.end - packet.start;
    const end = offset + sizeBytes;
    const assembly = this.find(`${packet.interfaceIndex} ${id} ${packet.source} ${packet.destination}`);
    const { pieces } = assembly;
    // Search from the back, where the next fragment usually belongs.
    let index = pieces.length;
    while (index > 0 && pieces[index - 1].offset >= end) index--;
    const before: Piece | undefined = pieces[index - 1];
    // RFC 8200 §4.5 excuses only an exact copy.
    const isSameRange = before?.offset === offset && before.end === end && more === end < assembly.totalBytes;
    if (isSameRange && sameBytes(before.data, packet.bytes.subarray(packet.start, packet.end))) {
      core.counters.drop("reassembly.duplicate");
      return undefined;
    }
    // RFC 5722 §4: overlaps serve only to mislead filters, so the whole datagram goes. IPv4 gets the same rule.
    if (before !== undefined && before.end > offset) return this.discard(assembly, "reassembly.overlap");
    const fitsEnd = more ? end < assembly.totalBytes : assembly.totalBytes === Infinity && index === pieces.length;
    if (!fitsEnd) return this.discard(assembly, "reassembly.badEnd");
    if (pieces.length === MAX_FRAGMENTS) return this.discard(assembly, "reassembly.tooManyFragments");

    const first = offset === 0 ? keep(packet) : undefined;
    const data = first ? first.bytes.subarray(first.start) : copyOf(packet.bytes, packet.start, packet.end);
    const costBytes = (first?.end ?? sizeBytes) + OVERHEAD_BYTES;
    pieces.splice(index, 0, { offset, end, data });
    assembly.first ??= first;
    assembly.receivedBytes += sizeBytes;
    assembly.costBytes += costBytes;
    this.usedBytes += costBytes;
    if (!more) assembly.totalBytes = end;
    if (assembly.receivedBytes === assembly.totalBytes) return this.finish(assembly, assembly.first as Packet);
    while (this.usedBytes > core.limits.reassemblyBytes) this.evictOldest();
    return undefined;
  }

  private find(key: string): Assembly {
    const known = this.assemblies.get(key);
    if (known) return known;
    if (this.assemblies.size >= this.core.limits.reassemblies) this.evictOldest();
    const untilMs = this.core.packet.nowMs + TIMEOUT_MS;
    const assembly = {
      key,
      untilMs,
      pieces: [],
      first: undefined,
      receivedBytes: 0,
      totalBytes: Infinity,
      costBytes: 0,
    };
    this.assemblies.set(key, assembly);
    if (!this.timer.armed) this.timer.startAt(untilMs);
    return assembly;
  }

  private finish(assembly: Assembly, first: Packet): Reassembled | undefined {
    const headerBytes = first.start;
    const uncountedBytes = typeof first.source === "number" ? 0 : Ipv6.HeaderBytes + Ipv6.FragmentHeaderBytes;
    if (headerBytes - uncountedBytes + assembly.totalBytes > MAX_IP_LENGTH)
      return this.discard(assembly, "reassembly.tooLong");
    this.remove(assembly);
    const bytes = new Uint8Array(headerBytes + assembly.totalBytes);
    bytes.set(first.bytes);
    for (const { offset, data } of assembly.pieces) bytes.set(data, headerBytes + offset);
    this.core.counters.count("ip.datagramsReassembled");
    return { bytes, headerBytes };
  }

  private evictOldest(): void {
    this.discard(this.assemblies.values().next().value as Assembly, "reassembly.evicted");
  }

  private expire(): void {
    const nowMs = this.core.timers.now();
    for (const assembly of this.assemblies.values()) {
      if (assembly.untilMs > nowMs) return void this.timer.startAt(assembly.untilMs);
      this.discard(assembly, "reassembly.timedOut");
      const { first } = assembly;
      if (!first) continue;
      this.core.complaints.send(
        first,
        typeof first.source === "number" ? Complaint.Ipv4Reassembly : Complaint.Ipv6Reassembly,
      );
    }
  }

  private discard(assembly: Assembly, reason: CounterName): undefined {
    this.core.counters.drop(reason);
    this.remove(assembly);
  }

  private remove(assembly: Assembly): void {
    this.assemblies.delete(assembly.key);
    this.usedBytes -= assembly.costBytes;
    if (this.assemblies.size === 0) this.timer.stop();
  }
}
