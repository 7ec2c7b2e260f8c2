import { NetError } from "../../../net/errors.ts";
import { HttpServer, OutgoingFields } from "../../../net/http/index.ts";
import { portablePrimitives } from "../../../net/primitives.ts";
import { Timers } from "../../../net/timers.ts";

const HIGH_WATER_BYTES = 65_536;

/** A `Stream` whose far end is the test, on a clock that the test moves. Text is Latin-1. */
export class Peer {
  nowMs = 0;
  timers = new Timers(() => this.nowMs);
  primitives = portablePrimitives;
  handler;
  /** While false, what is written stays queued. */
  reading = true;
  queuedBytes = 0;
  /** "open", then "ended" or "reset". */
  state = "open";
  paused = false;
  unread = Buffer.alloc(0);
  #written = [];
  #offer = false;
  #blocked = false;
  #peerEnded = false;
  #toldEnd = false;
  #closed = false;

  write(bytes, start = 0, end = bytes.length) {
    if (this.state !== "open") return false;
    this.#written.push(Buffer.from(bytes.subarray(start, end)));
    this.queuedBytes += end - start;
    this.#blocked ||= this.queuedBytes >= HIGH_WATER_BYTES;
    return !this.#blocked;
  }
  writeShared = (bytes) => this.write(bytes);
  writeText = (text, latin1) => this.write(Buffer.from(text, latin1 ? "latin1" : "utf8"));
  pause = () => {
    this.paused = true;
  };
  resume = () => {
    this.paused = false;
    this.#offer = true;
  };
  end = () => {
    if (this.state === "open") this.state = "ended";
  };
  close = this.end;
  abort = () => {
    this.state = "reset";
  };

  /** Delivers `data`, and returns what has been written since the last call. */
  send(data = "") {
    this.unread = Buffer.concat([this.unread, Buffer.from(data, "latin1")]);
    this.#offer ||= data.length > 0;
    while (!this.#closed && this.#step());
    return this.reading ? Buffer.concat(this.#written.splice(0)).toString("latin1") : "";
  }

  halfClose() {
    this.#peerEnded = true;
    return this.send();
  }

  reset() {
    this.state = "reset";
    this.#closed = true;
    this.handler.onClose(new NetError("ECONNRESET"));
  }

  wait(durationMs) {
    const untilMs = this.nowMs + durationMs;
    let output = this.send();
    while (this.timers.nextMs <= untilMs) {
      this.nowMs = Math.max(this.nowMs, this.timers.nextMs);
      this.timers.run(this.nowMs);
      output += this.send();
    }
    this.nowMs = untilMs;
    return output;
  }

  #step() {
    if (this.reading) this.queuedBytes = 0;
    if (this.state === "reset" || (this.state === "ended" && this.#toldEnd)) {
      this.#closed = true;
      this.handler.onClose(null);
    } else if (this.#blocked && this.queuedBytes === 0) {
      this.#blocked = false;
      this.handler.onDrain();
    } else if (this.#offer && !this.paused && this.unread.length > 0) {
      this.#offer = false;
      // Not from 0, so that code which forgets `start` fails.
      const taken = this.handler.onData(Buffer.concat([Buffer.from("??"), this.unread]), 2, 2 + this.unread.length);
      this.unread = this.unread.subarray(taken);
      this.#offer ||= taken > 0;
    } else if (this.#peerEnded && !this.#toldEnd && !this.paused) {
      this.#toldEnd = true;
      this.handler.onEnd();
    } else return false;
    return true;
  }
}

export const fields = (entries = {}) =>
  Object.entries(entries).reduce((all, [name, value]) => all.add(name, value), new OutgoingFields());

/** Calls `done` with all of a body as text, or `failed` with its error. */
export function readBody(body, done, failed = () => {}) {
  let text = "";
  if (body === null) return done(text);
  body.read({
    onData(bytes, start, end) {
      text += Buffer.from(bytes.subarray(start, end)).toString("latin1");
    },
    onEnd: () => done(text),
    onError: failed,
  });
}

/** Answers with the method, the target and the body. */
export function echo(exchange) {
  const { method, target } = exchange.head;
  readBody(exchange.body, (body) =>
    exchange.respond(200, "", fields({ Date: "d" }), Buffer.from(`${method} ${target} ${body}`, "latin1")),
  );
}

/** A client of a new server. `errors` gathers what the server blamed on itself. */
export function clientOf(onRequest = echo, limits = {}) {
  const peer = Object.assign(new Peer(), { errors: [], server: null });
  peer.server = new HttpServer(peer, { onRequest, limits, onError: (error) => peer.errors.push(error) });
  peer.server.accept(peer, { localAddress: 1, localPort: 80, remoteAddress: 2, remotePort: 5000 });
  return peer;
}

/** Cuts `text` into pieces, with the sizes taken in turn. */
export function pieces(text, sizes) {
  const list = [];
  for (let at = 0; at < text.length; at += list.at(-1).length) {
    list.push(text.slice(at, at + sizes[list.length % sizes.length]));
  }
  return list;
}
