/**
 * All arithmetic modulo 2³².
 *
 * Inside a connection nothing wraps. A sequence number is turned, as it arrives, into a *position*: its distance from
 * the initial sequence number, which a JavaScript number holds exactly for 8 PiB. The SYN is at position 0 and the first
 * byte at 1, and positions compare with plain `<`. Going out, `initial + position` is stored as 32 bits.
 */

/** The position that `sequence` stands for: of all the candidates, the one within 2³¹ of `near`. */
export const toPosition = (sequence: number, initial: number, near: number): number =>
  near + ((sequence - initial - near) | 0);

/** Whether sequence number or timestamp `a` comes before `b` (RFC 9293 §3.4, RFC 7323 §5.2). */
export const precedes = (a: number, b: number): boolean => ((a - b) | 0) < 0;

/** A sum of sequence numbers or timestamps, as a parsed segment would hold it. */
export const wrap = (value: number): number => value | 0;
