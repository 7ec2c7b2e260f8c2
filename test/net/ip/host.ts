import { seededRandom } from "../../../hw-sim/random.ts";
import { FrameDevice, formatAddress, NetError, Stack } from "../../../net/index.ts";
import { fieldsOf, runTrace, type Subject } from "../trace.ts";
import { describeFrame, encodeFrame, filler, macOf, type Sent } from "./notation.ts";

/** A device that can be made to refuse frames. */
export class StallingDevice extends FrameDevice {
  room = Infinity;
  multicast: string[] = [];
  private stack;

  override attach(client): void {
    super.attach(client);
    this.stack = client;
  }

  override reserve(): number {
    return this.room-- > 0 ? super.reserve() : -1;
  }

  makeRoom(frames: number, tell: boolean): void {
    this.room = frames;
    if (tell) this.stack.transmitReady();
  }

  setMulticast(macs): void {
    this.multicast = macs.map((mac) => Buffer.from(mac).toString("hex"));
  }
}

const numbers = (fields) =>
  Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [name, value === "" ? true : Number.isNaN(+value) ? value : +value]),
  );

/** A stack for traces. Each drop that it counts is an event, so a trace that does not expect it fails. */
export class Host implements Subject {
  nowMs = 0;
  readonly outputs: string[] = [];
  readonly stack: Stack;
  readonly devices: StallingDevice[] = [];
  readonly iface;
  readonly sent: Sent = { queries: {} };
  /** By port; `socket=PORT` picks one, and otherwise the newest is meant. */
  readonly sockets = new Map();
  private readonly dropsSeen = {};
  private cancel = () => {};

  constructor(options, limits = {}, seed = 1) {
    const random = seededRandom(seed);
    this.stack = new Stack({
      now: () => this.nowMs,
      random: (bytes) => bytes.set(bytes.map(() => random() * 256)),
      onEvent: ({ type, address, up, reason, lease, elapsedMs }) => {
        const detail = address ?? lease?.address;
        const words =
          detail === undefined
            ? (reason ?? (type === "link" ? (up ? "up" : "down") : `ms=${elapsedMs}`))
            : formatAddress(detail);
        this.outputs.push(`! ${type} ${words}`);
      },
      limits,
    });
    this.iface = this.addDevice(options);
  }

  addDevice(options) {
    const index = this.devices.length;
    const send = (frame) => this.outputs.push(`> ${describeFrame(frame, this.sent)} dev=${index}`);
    this.devices.push(new StallingDevice({ mac: macOf("15"), send }));
    return this.stack.addInterface(this.devices[index], options);
  }

  play(script: string): this {
    runTrace(this, script);
    return this;
  }

  /** Lets start-up pass unseen, and sets the clock's next stop to `untilMs`. */
  settle(untilMs: number): this {
    for (let nextMs = this.poll(); nextMs <= untilMs; nextMs = this.poll()) this.nowMs = nextMs;
    this.nowMs = untilMs;
    this.outputs.length = 0;
    return this;
  }

  poll(): number {
    this.noteDrops();
    let nextMs = this.stack.poll();
    for (let rounds = 0; nextMs <= this.nowMs && rounds < 100; rounds++) nextMs = this.stack.poll();
    this.noteDrops();
    return nextMs;
  }

  inject(packet: string): void {
    const frame = encodeFrame(packet, this.sent);
    this.devices[Number(fieldsOf(packet).dev ?? 0)].receive(frame);
    // A driver uses its buffer again at once.
    frame.fill(0xee);
  }

  call(name: string, argument: string): void {
    const [first, second] = argument.split(" ");
    const f = numbers(fieldsOf(argument));
    const { stack, iface, outputs } = this;
    const socket = this.sockets.get(f.socket) ?? [...this.sockets.values()].at(-1);
    const tell = (describe) => (error, result) =>
      outputs.push(error ? `! error ${error.code}` : `! ${describe(result)}`);
    const calls = {
      bind: () => this.bind(first === "any" ? "any" : Number(first), f),
      connect: () => socket.connect(first, Number(second)),
      close: () => socket.close(),
      join: () => socket.joinGroup(first, f.interfaceIndex),
      leave: () => socket.leaveGroup(first),
      send: () => {
        const data = f.text ? Buffer.from(f.text) : filler(f.len ?? 1);
        if (!socket.send(data, first === "peer" ? undefined : { port: 7, ...f, address: first }))
          outputs.push("! full");
      },
      ping: () => {
        this.cancel = stack.ping(
          first,
          f,
          tell(
            (reply) =>
              `pong ${formatAddress(reply.address)} len=${reply.sizeBytes} ms=${reply.roundTripMs} ttl=${reply.hopLimit}`,
          ),
        );
      },
      lookup: () => {
        this.cancel = stack.dns.lookup(
          first,
          f,
          tell((addresses) => `found ${addresses.map(formatAddress)}`),
        );
      },
      cancel: () => this.cancel(),
      dial: () =>
        stack.tcp.connect(
          { ...f, address: first, port: 80 },
          { onData: () => 0, onEnd() {}, onDrain() {}, onClose: tell(() => "closed") },
        ),
      link: () => this.devices[f.dev ?? 0].setLink(first === "up"),
      room: () => this.devices[0].makeRoom(Number(first), !f.quietly),
      assign: () => iface.addAddress(first),
      unassign: () => iface.removeAddress(first),
      release: () => iface.releaseLease(),
      route: () => stack.addRoute({ ...f, destination: first }),
      unroute: () => stack.removeRoute({ ...f, destination: first }),
    };
    try {
      calls[name]();
    } catch (error) {
      if (!(error instanceof NetError)) throw error;
      outputs.push(`! throws ${error.code}`);
    }
  }

  inspect(): string {
    const { stack, iface } = this;
    const prefix = ({ address, prefixLength }) => `${formatAddress(address)}/${prefixLength}`;
    return [
      ...iface.addresses.map((own) => `has:${prefix(own)}`),
      ...iface.listNeighbours().map(({ address, state }) => `${formatAddress(address)}=${state}`),
      ...stack.routes.map(
        (route) => `to:${prefix(route)}=${route.gateway === undefined ? "link" : formatAddress(route.gateway)}`,
      ),
      ...stack.dns.servers.map((server) => `dns:${formatAddress(server)}`),
      ...this.devices[0].multicast.map((mac) => `filter:${mac}`),
      ...Object.entries(stack.counters.events).map(([name, count]) => `${name}=${count}`),
      `mtu=${iface.mtu} timers=${stack.timers.armedCount}`,
    ].join(" ");
  }

  private bind(port, options): void {
    const { outputs } = this;
    const name = options.as ?? port;
    const onMessage = (data, info) => {
      const whole = filler(data.length).equals(data) ? "whole" : `text=${Buffer.from(data)}`;
      outputs.push(
        `! message socket=${name} from=${formatAddress(info.address)} to=${formatAddress(info.localAddress)} len=${data.length} ${whole}`,
      );
      try {
        if (options.echo) socket.send(data, info);
      } catch (error) {
        // A sender need not have a port or an address (RFC 768), nor be within reach.
        if (!(error instanceof NetError)) throw error;
        outputs.push(`! throws ${error.code}`);
      }
    };
    const onError = (error) => outputs.push(`! error ${error.code}`);
    const socket = this.stack.udp.bind({
      ...options,
      port,
      onMessage,
      onError,
      onDrain: () => outputs.push("! drain"),
    });
    this.sockets.set(name, socket);
  }

  private noteDrops(): void {
    for (const [reason, count] of Object.entries(this.stack.counters.drops)) {
      if (count > (this.dropsSeen[reason] ?? 0))
        this.outputs.push(`! drop ${reason} count=${count - (this.dropsSeen[reason] ?? 0)}`);
      this.dropsSeen[reason] = count;
    }
  }
}

const IPV4 = { addresses: ["10.0.0.15/24"], gateway: "10.0.0.1", ipv6: false, conflictDetection: "off" };

/** 10.0.0.15/24 behind the router 10.0.0.1, which it has yet to find. */
export const stranger = (options = {}, limits = {}) => new Host({ ...IPV4, ...options }, limits).settle(0);

/** fd00::15/64 too, 20 s after start-up. */
export const dualStranger = (options = {}, limits = {}) =>
  new Host({ ...IPV4, addresses: ["10.0.0.15/24", "fd00::15/64"], ipv6: true, ...options }, limits).settle(20_000);

/** A `dualStranger` that knows hosts 1 and 2 for good, with a UDP socket on port 5000. */
export function acquainted(options = {}, limits = {}) {
  const host = dualStranger(options, limits);
  for (const n of [1, 2])
    for (const prefix of ["10.0.0.", "fd00::", "fe80::"]) host.iface.addNeighbour(prefix + n, macOf(`0${n}`));
  return host.play("+0 bind 5000");
}
