// What a context descriptor asks for: checksums (§3.6), and the headers of each segment (§3.5.9).

import { Popts, TuCmd, TxContext, TxWord } from "../../drivers/e1000/map/index.ts";
import { bigEndian16, littleEndian16, littleEndian32, onesSum, putBigEndian16 } from "../bytes.ts";
import { Ipv4, Ipv6 } from "../receive/headers.ts";

const enum Tcp {
  SEQUENCE = 4,
  FLAGS = 13,
  FIN_AND_PSH = 0x09,
}
const UDP_LENGTH = 4;

/** The fields of a context descriptor that segmentation goes by. */
export const headerBytesOf = (context: Uint8Array): number => context[TxContext.HDRLEN];
export const segmentBytesOf = (context: Uint8Array): number => littleEndian16(context, TxContext.MSS);
export const payloadBytesOf = (context: Uint8Array): number =>
  littleEndian32(context, TxContext.PAYLEN) & TxWord.LENGTH_MASK;

/** Sums from `start` to `last`, or to the end if that is 0, and puts the complement at `at`. Returns it, or -1. */
export function insertChecksum(frame: Uint8Array, start: number, at: number, last: number, initial = 0): number {
  if (start >= frame.length || at >= frame.length - 1) return -1;
  const checksum =
    onesSum(frame, start, last === 0 ? frame.length : Math.min(last + 1, frame.length), initial) ^ 0xffff;
  putBigEndian16(frame, at, checksum);
  return checksum;
}

/** `options` is POPTS. `pseudoLength` is added to the partial sum that software left in the TCP or UDP header. */
export function insertChecksums(frame: Uint8Array, context: Uint8Array, options: number, pseudoLength: number): void {
  if (options & Popts.IXSM) {
    insertChecksum(frame, context[TxContext.IPCSS], context[TxContext.IPCSO], littleEndian16(context, TxContext.IPCSE));
  }
  if (options & Popts.TXSM) {
    const at = context[TxContext.TUCSO];
    const checksum = insertChecksum(
      frame,
      context[TxContext.TUCSS],
      at,
      littleEndian16(context, TxContext.TUCSE),
      pseudoLength,
    );
    // RFC 768: to UDP, 0 means that there is none.
    if (checksum === 0 && !(context[TxContext.TUCMD] & TuCmd.TCP)) putBigEndian16(frame, at, 0xffff);
  }
}

/**
 * Turns the prototype header at the start of `frame` into that of the segment that begins `sentBytes` into the payload.
 * Returns the length that belongs in the pseudo-header.
 */
export function updateHeaders(frame: Uint8Array, context: Uint8Array, sentBytes: number, knowsIpv6: boolean): number {
  const command = context[TxContext.TUCMD];
  const ip = context[TxContext.IPCSS];
  const transport = context[TxContext.TUCSS];
  const transportBytes = Math.max(frame.length - transport, 0);
  const isIpv6 = !(command & TuCmd.IP) && knowsIpv6 && frame[ip] >> 4 === 6;
  if (command & TuCmd.IP) {
    putBigEndian16(frame, ip + Ipv4.TOTAL_LENGTH, frame.length - ip);
    const segmentsBefore = Math.floor(sentBytes / segmentBytesOf(context));
    putBigEndian16(frame, ip + Ipv4.IDENTIFICATION, bigEndian16(frame, ip + Ipv4.IDENTIFICATION) + segmentsBefore);
  } else if (isIpv6) {
    // §3.5.9 counts the fixed header in as well, which would make every segment invalid (RFC 8200 §3).
    putBigEndian16(frame, ip + Ipv6.PAYLOAD_LENGTH, frame.length - ip - Ipv6.HEADER_BYTES);
  } else if (!(command & TuCmd.TCP)) {
    return 0; // §3.3.6.1: a block with a constant header.
  }

  if (command & TuCmd.TCP) {
    const low = bigEndian16(frame, transport + Tcp.SEQUENCE + 2) + sentBytes;
    putBigEndian16(frame, transport + Tcp.SEQUENCE, bigEndian16(frame, transport + Tcp.SEQUENCE) + (low >> 16));
    putBigEndian16(frame, transport + Tcp.SEQUENCE + 2, low);
    const last = sentBytes + frame.length - headerBytesOf(context) >= payloadBytesOf(context);
    if (!last) frame[transport + Tcp.FLAGS] &= ~Tcp.FIN_AND_PSH;
  } else {
    putBigEndian16(frame, transport + UDP_LENGTH, transportBytes);
  }
  return transportBytes;
}
