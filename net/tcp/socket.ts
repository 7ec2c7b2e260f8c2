import type { AddressLike, IpAddress } from "../address.ts";
import type { NetError, NetErrorCode } from "../errors.ts";

/**
 * What a stream tells its user. No method is ever called from inside a call to the stream: they run at the end of a
 * batch of frames, or in `Stack.poll`. They may call the stream freely.
 */
export interface StreamHandler {
  /**
   * Offers all unread bytes as `bytes[start, end)`, valid until it returns, and returns how many it took. The rest stay
   * in the stream, and hold the peer back. They are offered again at once if some were taken and the stream is not
   * paused, and otherwise when more arrive or after `resume`. So a parser needs no buffer for a message of up to
   * 32 KiB: it returns 0 until the message is whole.
   */
  onData(bytes: Uint8Array, start: number, end: number): number;
  /** The peer sends no more, and `onData` has taken all that it will. Waits while paused. Writing may go on. */
  onEnd(): void;
  /** There is room again, after a write returned false. */
  onDrain(): void;
  /** The last call, made exactly once: with null after an orderly close of both directions, or after `abort`. */
  onClose(error: NetError | null): void;
  /** A stream that we opened is established. Writes made earlier have waited for this. */
  onConnect?(): void;
  /** The peer has acknowledged all that was written, and after `end` the end as well. */
  onSent?(): void;
  /** The stream lives on, but ICMP has reported an error or, with ETIMEDOUT, three time-outs have come in a row. */
  onSoftError?(code: NetErrorCode): void;
}

/**
 * A reliable byte stream, with back-pressure both ways. TCP implements it, and so can a layer above TCP.
 *
 * A write takes all that it is given, and returns false once the writer should wait for `onDrain`. All writes of one
 * turn leave together in the next `Stack.poll`, so several small ones cost no more segments than one. After `end`,
 * `close`, `abort` or `onClose`, a write is dropped and returns false.
 */
export interface Stream {
  /** May be replaced at any time, as when a protocol is upgraded. Until it is set, what arrives is discarded. */
  handler: StreamHandler;
  /** Bytes written that the peer has not acknowledged. */
  readonly queuedBytes: number;

  /** Copies `bytes[start, end)`; by default, all of `bytes`. */
  write(bytes: Uint8Array, start?: number, end?: number): boolean;
  /** Sends `bytes` from where they lie, so they must never change again. Many streams may share them. */
  writeShared(bytes: Uint8Array): boolean;
  /** Encodes straight into the send buffer: as UTF-8, or with `latin1` as each code unit's low byte. */
  writeText(text: string, latin1?: boolean): boolean;

  /** Stops `onData` and `onEnd`. The peer can send until the receive buffer is full. */
  pause(): void;
  /** Undoes `pause`, and has unread bytes offered again. */
  resume(): void;

  /** Half-closes: sends what is queued, then the end of the stream. Reading goes on. */
  end(): void;
  /** As `end`, but gives up reading too: more data from the peer, or a peer that never closes, resets the stream. */
  close(): void;
  /** Discards all that is queued, and resets the stream. */
  abort(): void;
}

/** The two ends of a connection. */
export interface Endpoints {
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
}

/** A TCP connection, on callbacks. */
export interface TcpSocket extends Stream, Endpoints {
  /** Changes the options that are present. */
  configure(options: SocketOptions): void;
  info(): TcpInfo;
}

/** How a TCP connection behaves. */
export interface SocketOptions {
  /** Turns Nagle's algorithm off. Default false. */
  noDelay?: boolean;
  /** Probes the peer after this long a silence. Default 0, which is never. */
  keepAliveMs?: number;
  /** Fails with ETIMEDOUT once a SYN or data has waited this long. Default 0, which leaves it to the retry limits. */
  userTimeoutMs?: number;
  /** Default "cubic". */
  congestionControl?: "cubic" | "newreno";
  /** The TTL or hop limit, 1 to 255. Default 0, which is 64 or what an IPv6 router advertises. */
  hopLimit?: number;
  /** The Diffserv code point, 0 to 63. Default 0. */
  dscp?: number;
}

/** What `stack.tcp.connect` takes. */
export interface ConnectOptions extends SocketOptions {
  address: AddressLike;
  port: number;
  /** By default the route chooses it. */
  localAddress?: AddressLike;
  /** By default a random free one. */
  localPort?: number;
}

/** The socket options apply to each connection that is accepted. */
export interface ListenOptions extends SocketOptions {
  /** 0 picks a free port. "any" takes each SYN that no other listener wants. */
  port: number | "any";
  /** By default, every address of both families that the stack takes packets for. */
  address?: AddressLike;
  /** How many handshakes may be under way. Past it come SYN cookies or, with `onRequest`, silence. Default 256. */
  backlog?: number;
  /** Sees each new SYN before it is answered, and decides now or later. */
  onRequest?(request: ConnectionRequest): void;
  /** A handshake is complete. Set `socket.handler` before returning. */
  onConnection(socket: TcpSocket, request: ConnectionRequest): void;
}

/** A SYN that is held. Of `accept` and `refuse`, only the first call counts. */
export interface ConnectionRequest extends Endpoints {
  /** Called if the request ends without `onConnection` or `refuse`: by a reset, a time-out or the listener's close. */
  onAbandoned: (() => void) | null;
  /** Answers with SYN-ACK. `onConnection` follows, with this same object. */
  accept(): void;
  /** Answers with RST. */
  refuse(): void;
}

/** A port that takes connections. */
export interface TcpListener {
  /** 0 if it listens on any port. */
  readonly port: number;
  /** While paused, no handshake starts or completes: peers try again, as they do when a backlog is full. */
  paused: boolean;
  /** Stops listening. Connections that were handed over live on. */
  close(): void;
}

/** What `stack.tcp` offers. Both calls throw `NetError` for what is known at once, such as EADDRINUSE. */
export interface TcpSockets {
  listen(options: ListenOptions): TcpListener;
  /** `handler.onConnect` follows, or `handler.onClose` with the reason. */
  connect(options: ConnectOptions, handler: StreamHandler): TcpSocket;
  statistics(): TcpStatistics;
}

/** What TCP holds now, and what it has done so far. Rarer events are among the stack's counters. */
export interface TcpStatistics {
  readonly listeners: number;
  /** In any state but TIME-WAIT. */
  readonly connections: number;
  readonly timeWaitConnections: number;
  readonly sendMemoryBytes: number;
  readonly receiveMemoryBytes: number;
  readonly segmentsSent: number;
  readonly segmentsReceived: number;
  /** Those of the received that took the short path. */
  readonly segmentsPredicted: number;
  /** Those of the predicted that were merged into the one before, straight from the device. */
  readonly segmentsMerged: number;
}

/** A snapshot of a connection, for people and tests. */
export interface TcpInfo {
  /** As RFC 9293 §3.3.2 spells it, such as "FIN-WAIT-1". */
  readonly state: string;
  readonly mssBytes: number;
  readonly smoothedRttMs: number;
  readonly retransmissionTimeoutMs: number;
  readonly congestionWindowBytes: number;
  readonly slowStartThresholdBytes: number;
  readonly sendWindowBytes: number;
  readonly receiveWindowBytes: number;
  /** As for `onSoftError`, until the peer acknowledges more. */
  readonly softError: NetErrorCode | null;
}
