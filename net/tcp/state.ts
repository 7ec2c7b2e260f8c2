/**
 * RFC 9293 §3.3.2. The order matters: from `Established` on a connection is synchronized, and from `CloseWait` on the
 * peer's FIN has come. LISTEN is a `Listener`, and TIME-WAIT a record in `TimeWait`.
 */
export const enum State {
  Closed,
  /** A SYN has come, and the listener's user has not yet said whether to answer it. */
  Held,
  SynSent,
  SynReceived,
  Established,
  FinWait1,
  FinWait2,
  CloseWait,
  Closing,
  LastAck,
}

export const STATE_NAMES = [
  "CLOSED",
  "LISTEN",
  "SYN-SENT",
  "SYN-RECEIVED",
  "ESTABLISHED",
  "FIN-WAIT-1",
  "FIN-WAIT-2",
  "CLOSE-WAIT",
  "CLOSING",
  "LAST-ACK",
] as const;

/** What waits for the end of the batch. */
export const enum Pending {
  /** Header prediction has put off the work of an ACK. */
  Ack = 1,
  Accepted = 2,
  Connected = 4,
  Readable = 8,
  Drain = 16,
  Closed = 32,
  Sent = 64,
  SoftError = 128,
}
