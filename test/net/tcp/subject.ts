/** TCP alone, on an IP layer that only records, as the subject of timed traces. */

import { createHash } from "node:crypto";
import { toAddress } from "../../../net/address.ts";
import { Counters } from "../../../net/counters.ts";
import { portablePrimitives } from "../../../net/primitives.ts";
import { Tcp } from "../../../net/tcp/index.ts";
import { Timers } from "../../../net/timers.ts";
import { fieldsOf, runTrace, type Subject } from "../trace.ts";
import { byteAt, describeSegment, encodeSegment, streamBytes } from "./notation.ts";

const PEER_PORT = 5000;

/** Both wrap early in every trace. */
const PEER_SEQUENCE = 0xffff_ff00;
const PEER_TIMESTAMP = 0x7fff_ff80;

const optionsOf = (text: string) =>
  Object.fromEntries(
    Object.entries(fieldsOf(text)).map(([name, value]) => [
      name,
      value === "" || (/^\d+$/.test(value) ? +value : value),
    ]),
  );

export class TcpSubject implements Subject {
  nowMs = 0;
  readonly outputs: string[] = [];
  readonly counters = new Counters();
  readonly timers = new Timers(() => this.nowMs);
  readonly tcp: Tcp;
  readonly path;
  localPort = 80;
  /** The latest of each. */
  socket;
  listener;
  request;
  /** How many packets the device will take, and how many bytes the reader will. */
  deviceRoom = Infinity;
  appetiteBytes = Infinity;
  /** How often IP was told to doubt the next hop, and what the user was told of. */
  doubts = 0;
  readonly softErrors: string[] = [];
  /** Our initial sequence number and timestamp offset, by the peer's port. */
  readonly origins = new Map<number, { sequence: number; timestamp: number }>();
  private readonly written = new WeakMap<object, number>();
  private woken = false;

  constructor({ limits = {}, ipv6 = false, segmentationBytes = 0, seed = 1 } = {}) {
    const memory = Buffer.alloc(70_000);
    const ipBytes = ipv6 ? 40 : 20;
    this.path = {
      local: toAddress(ipv6 ? "fd00::1" : "10.0.0.1"),
      remote: toAddress(ipv6 ? "fd00::2" : "10.0.0.2"),
      maxPacketBytes: 1500 - ipBytes,
      maxLinkPacketBytes: 1500 - ipBytes,
      maxSegmentationBytes: segmentationBytes,
      scatterGather: segmentationBytes > 0,
      bytes: memory,
      view: new DataView(memory.buffer),
      reserve: () => (this.deviceRoom > 0 ? 0 : -1),
      commit: (sizeBytes, _headerBytes, mss, payload) => {
        this.deviceRoom--;
        const bytes = Buffer.concat([memory.subarray(0, sizeBytes), payload ?? Buffer.alloc(0)]);
        if (mss === 0 && bytes.length > this.path.maxPacketBytes) throw new Error("a packet is over the path's MTU");
        this.sent(bytes, `${mss ? ` cut=${mss}` : ""}${payload ? ` inPlace=${payload.length}` : ""}`);
      },
      confirmReachable() {},
      doubtReachable: () => this.doubts++,
      marked: () => this.path,
      lowerMtu: (mtu) => {
        this.path.maxPacketBytes = Math.min(this.path.maxPacketBytes, mtu - ipBytes);
      },
    };
    let draws = 0;
    const ip = {
      timers: this.timers,
      counters: this.counters,
      primitives: portablePrimitives,
      randomUint32: () => createHash("md5").update(`${seed} ${draws++}`).digest().readUint32BE(),
      wake: () => {
        this.woken = true;
      },
      path: () => this.path,
      canBind: (address) => address === this.path.local,
      isGroupAddress: (address) => address === -1,
    };
    this.tcp = new Tcp(ip, limits);
  }

  run(script: string): this {
    runTrace(this, script);
    return this;
  }

  /** Flushes only when a real stack would, so that a forgotten `wake` shows. */
  poll(): number {
    this.tcp.receiveDone();
    if (this.woken || this.timers.nextMs <= this.nowMs) {
      this.timers.run(this.nowMs);
      this.tcp.flush();
      this.woken = false;
    }
    return this.timers.nextMs;
  }

  inject(text: string): void {
    this.injectBytes(this.encode(text));
  }

  encode(text: string): Uint8Array {
    const port = Number(fieldsOf(text).port ?? PEER_PORT);
    const own = this.origins.get(port) ?? { sequence: 0, timestamp: 0 };
    return encodeSegment(text, port, this.localPort, {
      sequence: PEER_SEQUENCE,
      acknowledgment: own.sequence,
      tsVal: PEER_TIMESTAMP,
      tsEcr: own.timestamp,
    });
  }

  injectBytes(bytes: Uint8Array): void {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const { local: destination, remote: source } = this.path;
    this.woken = true;
    this.tcp.receive({
      bytes,
      view,
      start: 0,
      end: bytes.length,
      source,
      destination,
      interfaceIndex: 1,
      nowMs: this.nowMs,
    });
    bytes.fill(0xee);
  }

  call(name: string, argument: string): void {
    const { socket, tcp } = this;
    const options = optionsOf(argument);
    if (name === "listen") this.listen(options);
    else if (name === "connect") {
      const target = { address: this.path.remote, port: PEER_PORT, localPort: this.localPort };
      this.socket = tcp.connect({ ...target, ...options }, this.handler());
    } else if (name === "write" || name === "writeShared") {
      const before = this.written.get(socket) ?? 0;
      this.written.set(socket, before + Number(argument));
      socket[name](streamBytes(before + 1, Number(argument)));
    } else if (name === "read") {
      this.appetiteBytes = Number(argument);
      socket.resume();
    } else if (name === "device") {
      this.deviceRoom = Number(argument);
      if (this.deviceRoom > 0) tcp.transmitReady();
    } else if (name === "icmp") {
      const sequence = (options.seq + this.origins.get(PEER_PORT).sequence) | 0;
      tcp.receiveError({ ...this.path, ...options, localPort: this.localPort, remotePort: PEER_PORT, sequence });
    } else if (name === "accept" || name === "refuse") this.request[name]();
    else if (name === "unlisten") this.listener.close();
    else socket[name](options);
  }

  inspect(): string {
    const info = this.socket?.info();
    const { connections, timeWaitConnections, segmentsPredicted, sendMemoryBytes, receiveMemoryBytes } =
      this.tcp.statistics();
    const values = {
      state: info?.state,
      mss: info?.mssBytes,
      srtt: info?.smoothedRttMs,
      rto: info?.retransmissionTimeoutMs,
      cwnd: info?.congestionWindowBytes,
      ssthresh: info?.slowStartThresholdBytes,
      sndWnd: info?.sendWindowBytes,
      softError: info?.softError,
      told: this.softErrors.join(),
      doubts: this.doubts,
      connections,
      timeWait: timeWaitConnections,
      predicted: segmentsPredicted,
      memory: sendMemoryBytes + receiveMemoryBytes,
      timers: this.timers.armedCount,
      ...this.counters.drops,
      ...this.counters.events,
    };
    return Object.entries(values)
      .map(([name, value]) => `${name}=${value}`)
      .join(" ");
  }

  private listen(options): void {
    const onRequest = (request) => {
      this.request = request;
      request.onAbandoned = () => this.outputs.push("! abandoned");
      this.outputs.push("! request");
    };
    const onConnection = (socket) => {
      this.socket = socket;
      socket.handler = this.handler();
      this.outputs.push("! accepted");
    };
    const hooks = options.hold ? { onRequest, onConnection } : { onConnection };
    this.listener = this.tcp.listen({ port: this.localPort, ...options, ...hooks });
  }

  private handler() {
    const event = (text) => this.outputs.push(`! ${text}`);
    let position = 1;
    return {
      onData: (bytes, start, end) => {
        const count = Math.min(end - start, this.appetiteBytes);
        for (let at = start; at < start + count; at++) {
          if (bytes[at] !== byteAt(position++)) throw new Error(`wrong data read at ${position - 1}`);
        }
        this.appetiteBytes -= count;
        if (count > 0) event(`data ${count}`);
        return count;
      },
      onConnect: () => event("connected"),
      onSoftError: (code) => this.softErrors.push(code),
      onEnd: () => event("end"),
      onDrain: () => event("drain"),
      onClose: (error) => event(`closed ${error?.code ?? "cleanly"}`),
    };
  }

  private sent(bytes: Buffer, extras: string): void {
    const port = bytes.readUint16BE(2);
    const zero = { sequence: 0, acknowledgment: 0, tsVal: 0, tsEcr: 0 };
    if (bytes[13] & 2) {
      const timestamp = Number(fieldsOf(describeSegment(bytes, zero)).ts ?? 0) - Math.floor(this.nowMs);
      this.origins.set(port, { sequence: bytes.readInt32BE(4), timestamp });
    }
    const own = this.origins.get(port) ?? { sequence: 0, timestamp: 0 };
    const origins = {
      sequence: own.sequence,
      acknowledgment: PEER_SEQUENCE,
      tsVal: own.timestamp,
      tsEcr: PEER_TIMESTAMP,
    };
    this.outputs.push(`> ${describeSegment(bytes, origins)} port=${port}${extras}`);
  }
}

export const trace = (script: string, setup = {}) => new TcpSubject(setup).run(script);

/** An accepted connection, at time 100: the round trip is 100 ms, the time-out 300 ms, and a segment 1,000 bytes. */
export const established = ({ syn = "", listen = "", win = 65_535 } = {}) => {
  const timestamps = syn.includes("ts=");
  return `
    0    listen ${listen}
    0    < S 0:0 mss=${timestamps ? 1012 : 1000} ${syn}
    0    > S. 0:0 ack=1
    100  < . 1:1 ack=1 win=${win} ${timestamps ? "ts=100 ecr=0" : ""}
    100  ! accepted`;
};

const lines = (start: number, end: number, line: (range: string, at: number) => string) =>
  Array.from({ length: Math.ceil((end - start) / 1000) }, (_, index) => start + 1000 * index)
    .map((at) => line(`${at}:${Math.min(at + 1000, end)}`, at))
    .join("\n");

/** Lines that expect [start, end) to leave now, in full segments. */
export const sends = (start: number, end: number) => lines(start, end, (range) => `+0 > . ${range}`);

/** Lines that have [start, end) arrive now, in one batch of full segments. */
export const arrives = (start: number, end: number, words = "ack=1") =>
  lines(start, end, (range, at) => `${at === start ? "+0" : "&"} < . ${range} ${words}`);

/** Makes a test of each trace. */
export function traces(test, table: Record<string, string | [string, object]>): void {
  for (const [name, entry] of Object.entries(table)) {
    test(name, () => void (typeof entry === "string" ? trace(entry) : trace(...entry)));
  }
}
