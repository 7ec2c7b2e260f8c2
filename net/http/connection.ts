import { NetError } from "../errors.ts";
import type { Primitives } from "../primitives.ts";
import type { Stream, StreamHandler } from "../tcp/socket.ts";
import { Timer, type Timers } from "../timers.ts";
import type { IncomingBody } from "./incoming-body.ts";
import type { OutgoingBody } from "./outgoing-body.ts";
import { HttpError } from "./status.ts";

/** What HTTP needs besides its streams. A `Stack` is one. */
export interface HttpHost {
  readonly timers: Timers;
  readonly primitives: Primitives;
}

/** The limits that servers and clients share. */
export interface MessageLimits {
  /** The start line and headers together; and the trailers. At most 32,768. */
  readonly maxHeaderBytes: number;
  readonly maxHeaderCount: number;
  /** The most that a body may be when it is read into memory whole. Streams have no limit. */
  readonly maxBufferedBodyBytes: number;
  /** How long a peer may take or send nothing in the middle of a message. */
  readonly stallTimeoutMs: number;
}

export interface ConnectionContext extends HttpHost {
  readonly limits: MessageLimits;
}

/** What a stream holds for a parser that waits for a whole message. */
const MAX_UNREAD_BYTES = 32_768;
/** Most heads end within this, so what follows them is not decoded. */
const FIRST_LOOK_BYTES = 1024;
/** "a:\r\n" */
const MIN_LINE_BYTES = 4;

/** `defaults` with `changes` applied. Throws for a limit that does not exist or cannot work. */
export function checkedLimits<Limits extends object>(defaults: Limits, changes: Partial<Limits> = {}): Limits {
  for (const [name, value] of Object.entries(changes)) {
    if (!Object.hasOwn(defaults, name)) {
      throw new TypeError(`there is no limit ${name}; there are ${Object.keys(defaults).join(", ")}`);
    }
    if (typeof value !== "number" || !(value > 0)) throw new RangeError(`the limit ${name} must be above 0`);
    if (name === "maxHeaderBytes" && value > MAX_UNREAD_BYTES)
      throw new RangeError(`${name} is at most ${MAX_UNREAD_BYTES}`);
  }
  return { ...defaults, ...changes };
}

const fire = (connection: Connection): void => connection.onTimer();

/** What both ends of an HTTP connection do alike: find heads, pass bodies on, and notice a peer that stops reading. */
export abstract class Connection implements StreamHandler {
  /** The body that is arriving, and the one that is leaving. */
  incoming: IncomingBody | null = null;
  outgoing: OutgoingBody | null = null;
  paused = false;
  /** A write returned false, and `onDrain` has not come yet. */
  blocked = false;
  /** The stream's `queuedBytes` when the timer last fired; -1 if output has moved since. */
  sampledQueuedBytes = -1;
  /** How much of an unfinished head has been searched for its end. */
  protected scannedBytes = 0;
  /** One timer serves every time-out: the connection's state says which one it stands for. */
  readonly timer: Timer<Connection>;

  constructor(
    readonly context: ConnectionContext,
    readonly stream: Stream,
  ) {
    this.timer = new Timer<Connection>(context.timers, fire, this);
    stream.handler = this;
  }

  abstract onData(bytes: Uint8Array, start: number, end: number): number;
  abstract onEnd(): void;
  abstract onClose(error: NetError | null): void;
  /** Ends the message under way, and the connection, because of `error`. */
  abstract fail(error: Error): void;
  /** `incoming` or `outgoing` has just become null, because that body is complete. */
  abstract onBodyReceived(): void;
  abstract onBodySent(): void;
  /** Nobody wants the rest of `incoming`. */
  abstract onBodyCancelled(): void;
  /** The timer fired with no output waiting. `quiet` if nothing was written since it last fired. */
  protected abstract onTimeout(quiet: boolean): void;

  onDrain(): void {
    this.blocked = false;
    this.sampledQueuedBytes = -1;
    this.outgoing?.onDrain?.();
  }

  /** Notes what a write returned, and passes it on. */
  wrote(hasRoom: boolean): boolean {
    if (hasRoom) this.sampledQueuedBytes = -1;
    else if (!this.blocked) {
      this.blocked = true;
      this.awaitProgress();
    }
    return hasRoom;
  }

  awaitProgress(): void {
    this.timer.start(this.context.limits.stallTimeoutMs);
  }

  onTimer(): void {
    const { queuedBytes } = this.stream;
    const quiet = queuedBytes === this.sampledQueuedBytes;
    this.sampledQueuedBytes = queuedBytes;
    if (queuedBytes === 0) this.onTimeout(quiet);
    else if (quiet) this.abort(new NetError("ETIMEDOUT", "the peer stopped reading"));
    else this.awaitProgress();
  }

  /** Resets the connection, and tells whoever waits on it. */
  abstract abort(error: Error): void;

  pause(): void {
    this.paused = true;
    this.stream.pause();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    this.stream.resume();
  }

  /** The reader of `incoming` wants more of it. */
  demandBody(): void {
    this.awaitProgress();
    this.resume();
  }

  protected failBodies(error: Error): void {
    const { incoming, outgoing } = this;
    this.incoming = this.outgoing = null;
    incoming?.fail(error);
    outgoing?.onAbort?.(error);
  }

  /** The lines at `start` up to an empty one, which is left out; null while that has not come. Throws `HttpError`. */
  takeLines(bytes: Uint8Array, start: number, end: number): string | null {
    const { primitives, limits } = this.context;
    const limit = start + limits.maxHeaderBytes;
    const stop = end < limit ? end : limit;
    // Going on where the last search ended keeps a head that comes byte by byte from costing its square.
    let from = this.scannedBytes > 3 ? start + this.scannedBytes - 3 : start;
    for (let lookBytes = FIRST_LOOK_BYTES; ; lookBytes = MAX_UNREAD_BYTES) {
      const to = from + lookBytes < stop ? from + lookBytes : stop;
      const text = primitives.decode(bytes, from, to, true);
      const found = text.indexOf("\r\n\r\n");
      if (found >= 0) {
        this.scannedBytes = 0;
        const lines =
          from === start ? text.slice(0, found + 2) : primitives.decode(bytes, start, from + found + 2, true);
        if (lines.length > limits.maxHeaderCount * MIN_LINE_BYTES) this.checkCount(lines);
        return lines;
      }
      // Such a peer would wait for an answer while we wait for the end of its head.
      if (/[^\r]\n|[^\t\n\r -~\x80-\xff]/.test(text)) {
        throw new HttpError(400, "a line has a control character or does not end with CRLF");
      }
      if (to === stop) break;
      from = to - 3;
    }
    if (stop === limit) {
      const what = bytes.subarray(start, stop).includes(0x0a) ? 431 : 414;
      throw new HttpError(what, `the head is longer than ${limits.maxHeaderBytes} bytes`);
    }
    this.scannedBytes = stop - start;
    return null;
  }

  private checkCount(lines: string): void {
    const { maxHeaderCount } = this.context.limits;
    // Besides the fields there are the start line, and nothing after the last LF.
    if (lines.split("\n").length - 2 > maxHeaderCount) {
      throw new HttpError(431, `there are more than ${maxHeaderCount} headers`);
    }
  }
}
