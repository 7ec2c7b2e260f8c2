/** Two whole stacks on a cable, on virtual time. */

import { VirtualClock } from "../../../hw-sim/clock.ts";
import { seededRandom } from "../../../hw-sim/random.ts";
import { Cable } from "../../../hw-sim/wire/cable.ts";
import { toAddress } from "../../../net/address.ts";
import { FrameDevice, Stack } from "../../../net/index.ts";

class Host {
  readonly stack: Stack;
  readonly device: FrameDevice;
  readonly interface;
  readonly ipv4: string;
  readonly ipv6: string;
  /** Sees each frame that arrives, and may change it. */
  tap = (_frame: Uint8Array): void => {};
  private readonly batchMs: number;
  private readonly batch: Uint8Array[] = [];
  private link;
  private poll;
  private pollAtMs = Infinity;

  constructor(
    private readonly clock: VirtualClock,
    number: number,
    { seed, mtu, tcp, primitives, batchMs },
  ) {
    this.batchMs = batchMs;
    const random = seededRandom(seed * 4 + number);
    this.ipv4 = `10.0.0.${number}`;
    this.ipv6 = `fd00::${number}`;
    this.stack = new Stack({
      now: () => clock.nowNs() / 1e6,
      random: (bytes) => bytes.set(bytes.map(() => random() * 256)),
      onWake: () => this.pollAt(0),
      onError: (error) => {
        throw error;
      },
      tcp,
      primitives,
    });
    const mac = Uint8Array.of(2, 0, 0, 0, 0, number);
    this.device = new FrameDevice({ mac, mtu, send: (frame) => this.link.send(frame) });
    const addresses = [`${this.ipv4}/24`, `${this.ipv6}/64`];
    this.interface = this.stack.addInterface(this.device, { addresses, conflictDetection: "off" });
    this.pollAt(0);
  }

  connect(link): void {
    this.link = link;
  }

  receive(frame, damage): void {
    if (damage) return;
    const own = frame.slice();
    this.tap(own);
    if (this.batchMs === 0) this.device.receive(own);
    else if (this.batch.push(own) === 1) {
      this.clock.schedule(this.batchMs * 1e6, () => this.device.receive(...this.batch.splice(0)));
    }
  }

  private pollAt(atMs: number): void {
    if (atMs >= this.pollAtMs) return;
    this.poll?.cancel();
    this.pollAtMs = atMs;
    this.poll = this.clock.schedule(Math.ceil(atMs * 1e6) + 1 - this.clock.nowNs(), () => {
      this.pollAtMs = Infinity;
      this.pollAt(this.stack.poll());
    });
  }
}

export class Pair {
  readonly clock: VirtualClock;
  readonly a: Host;
  readonly b: Host;
  readonly cable: Cable;

  /** With `batchMs`, frames wait that long for others to join them, as behind a card that throttles its interrupts. */
  constructor({ seed = 1, startMs = 0, mtu = 1500, tcp = {}, cable = {}, primitives = undefined, batchMs = 0 } = {}) {
    this.clock = new VirtualClock(startMs * 1e6);
    this.a = new Host(this.clock, 1, { seed, mtu, tcp, primitives, batchMs });
    this.b = new Host(this.clock, 2, { seed, mtu, tcp, primitives, batchMs });
    this.cable = new Cable(this.clock, this.a, this.b, { seed, delayNs: 1e6, ...cable });
  }

  get nowMs(): number {
    return this.clock.nowNs() / 1e6;
  }

  /** Spares the hosts ARP and neighbour discovery. */
  introduce(): this {
    for (const [host, other] of [
      [this.a, this.b],
      [this.b, this.a],
    ]) {
      for (const address of [other.ipv4, other.ipv6]) host.interface.addNeighbour(toAddress(address), other.device.mac);
    }
    return this;
  }

  after(delayMs: number, action: () => void): void {
    this.clock.schedule(Math.round(delayMs * 1e6), action);
  }

  runFor(durationMs: number): void {
    this.clock.advance(durationMs * 1e6);
  }

  /** Moves time, with promise jobs between events, until `promise` settles. */
  async settle<Result>(promise: Promise<Result>): Promise<Result> {
    let settled = false;
    const note = () => (settled = true);
    promise.then(note, note);
    for (const untilMs = this.nowMs + 600_000; ; this.clock.runNext()) {
      await new Promise(setImmediate);
      if (settled) return promise;
      if (this.clock.nextEventNs() > untilMs * 1e6) throw new Error("nothing will ever settle the promise");
    }
  }

  sleep(delayMs: number): Promise<void> {
    return this.settle(new Promise((resolve) => this.after(delayMs, resolve)));
  }
}
