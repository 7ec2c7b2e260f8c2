import { createHash, randomFillSync } from "node:crypto";
import { seededRandom } from "../../../hw-sim/random.ts";
import { FrameDevice, formatAddress, Stack } from "../../../net/index.ts";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

const promised = (start) =>
  new Promise<never>((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result))));

/** Waits until `look` gives something. */
export async function eventually(what: string, look, timeoutMs = 60_000) {
  for (const untilMs = performance.now() + timeoutMs; performance.now() < untilMs; ) {
    const found = await look();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** `barewire/net` on the wall clock, at the end of a cable that may lose frames, with promises for its calls. */
export class LiveHost {
  readonly stack: Stack;
  readonly iface;
  readonly events = [];
  /** The chance that a frame is lost, in each direction. */
  loss = 0;
  readonly lost = { sent: 0, received: 0 };
  /** Sees each frame that arrives. */
  onFrame = (_frame: Uint8Array) => {};
  readonly device: FrameDevice;
  private readonly inbox: Uint8Array[] = [];
  private immediate;
  private timer;
  private closed = false;

  constructor(t, port, options) {
    const random = seededRandom(1);
    this.stack = new Stack({
      now: () => performance.now(),
      random: randomFillSync,
      onWake: () => this.wake(),
      onEvent: (event) => this.events.push(event),
    });
    this.device = new FrameDevice({
      mac: Uint8Array.of(2, 0, 0, 0, 0, 0x15),
      send: (frame) => (random() < this.loss ? this.lost.sent++ : port.receive(frame)),
    });
    port.connect({
      send: (frame) => {
        this.onFrame(frame);
        if (random() < this.loss) this.lost.received++;
        else this.inbox.push(new Uint8Array(frame));
        this.wake();
      },
    });
    this.iface = this.stack.addInterface(this.device, options);
    t.teardown(() => {
      this.closed = true;
      clearTimeout(this.timer);
    });
  }

  addressComes = (address: string) =>
    eventually(address, () => this.iface.addresses.some((own) => formatAddress(own.address) === address));

  ping = (address, options = {}) =>
    promised((done) => this.stack.ping(address, { timeoutMs: 20_000, ...options }, done));

  lookup = async (name, options = {}) =>
    ((await promised((done) => this.stack.dns.lookup(name, options, done))) as number[]).map(formatAddress);

  query = (name, type) => promised((done) => this.stack.dns.query(name, type, done));

  /** Sends `data`, half-closes, and gives all that comes back. */
  tcpExchange(address, port, data): Promise<Buffer> {
    return promised((done) => {
      const socket = this.stack.tcp.connect({ address, port }, collector(done));
      socket.writeShared(data);
      socket.end();
    });
  }

  /** Gives all that the first client sends. */
  tcpSink(port): Promise<Buffer> {
    return promised((done) => {
      const onConnection = (socket) => {
        listener.close();
        socket.handler = { ...collector(done), onEnd: () => socket.end() };
      };
      const listener = this.stack.tcp.listen({ port, onConnection });
    });
  }

  udpExchange(address, port, data): Promise<Buffer> {
    return promised((done) => {
      const finish = (error, reply?) => {
        socket.close();
        done(error, reply);
      };
      const socket = this.stack.udp.bind({ onMessage: (reply) => finish(null, Buffer.from(reply)), onError: finish });
      socket.connect(address, port);
      socket.send(data);
    });
  }

  /** RFC 862, on TCP and UDP. Returns the UDP socket. */
  serveEcho(port) {
    const onConnection = (socket) => {
      const onData = (bytes, start, end) => {
        if (!socket.write(bytes, start, end)) socket.pause();
        return end - start;
      };
      socket.handler = { onData, onDrain: () => socket.resume(), onEnd: () => socket.end(), onClose() {} };
    };
    this.stack.tcp.listen({ port, onConnection });
    const udp = this.stack.udp.bind({ port, onMessage: (data, from) => udp.send(data, from) });
    return udp;
  }

  /** The drops that would mean that one side had built or read a packet wrongly. */
  get faults() {
    return Object.keys(this.stack.counters.drops).filter((reason) => /bad|malformed|truncated|overlap/i.test(reason));
  }

  private wake(): void {
    this.immediate ??= setImmediate(() => {
      this.immediate = undefined;
      if (this.closed) return;
      if (this.inbox.length > 0) this.device.receive(...this.inbox.splice(0));
      const waitMs = this.stack.poll() - performance.now();
      clearTimeout(this.timer);
      if (waitMs !== Infinity) this.timer = setTimeout(() => this.wake(), Math.max(1, Math.min(waitMs, 60_000)));
    });
  }
}

function collector(done) {
  const chunks: Buffer[] = [];
  const onData = (bytes, start, end) => {
    chunks.push(Buffer.from(bytes.subarray(start, end)));
    return end - start;
  };
  return { onData, onEnd() {}, onDrain() {}, onClose: (error) => done(error, Buffer.concat(chunks)) };
}
