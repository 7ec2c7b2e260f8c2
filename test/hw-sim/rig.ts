// The model in a machine of its own: RAM, an interrupt line, a virtual clock, and a cable to the test.

import * as assert from "uvu/assert";
import { Cable, E1000, VirtualClock } from "../../hw-sim/index.ts";
import { At, Host } from "./host.ts";

export * from "../../drivers/e1000/map/index.ts";
export { data, packet, tagged } from "../drivers/e1000/packets.ts";
export * from "./host.ts";

/** RAM shows here a second time, for tests of 64-bit DMA. */
export const HIGH = 2 ** 32 * 5;
const rams = [];
let made = 0;

export class Rig extends Host {
  line = false;
  interrupts = 0;
  pme = false;
  /** When each frame reached the far end of the cable. */
  arrivalsNs = [];
  private frames = [];

  constructor({ partner, cabled = true, clock = new VirtualClock(), ...options } = {}) {
    super();
    // No test has more than four machines at a time, and fresh memory is dear.
    const slot = made++ % 4;
    rams[slot] ??= Buffer.alloc(At.RAM_END);
    const ram = rams[slot].fill(0);
    const locate = (address, size) => {
      assert.ok(Number.isSafeInteger(address) && address >= 0 && size > 0, `DMA of ${size} bytes at ${address}`);
      const at = address >= HIGH ? address - HIGH : address;
      return at + size <= ram.length ? at : -1;
    };
    const bus = {
      read(address, target, start, end) {
        const at = locate(address, Math.max(end - start, 1));
        if (at >= 0) target.set(ram.subarray(at, at + end - start), start);
        return at >= 0;
      },
      write(address, source, start, end) {
        const at = locate(address, Math.max(end - start, 1));
        if (at >= 0) ram.set(source.subarray(start, end), at);
        return at >= 0;
      },
      setInterrupt: (asserted) => {
        assert.is.not(asserted, this.line, "the line is told only of changes");
        this.line = asserted;
        if (asserted) this.interrupts++;
      },
      setWake: (asserted) => {
        this.pme = asserted;
      },
    };
    Object.assign(this, { ram, bus, clock, card: new E1000({ bus, clock, ...options }) });
    const peer = {
      connect: (link) => {
        this.link = link;
      },
      receive: (bytes, damage) => {
        this.frames.push(Object.assign(Buffer.from(bytes), damage && { damage }));
        this.arrivalsNs.push(clock.nowNs());
      },
    };
    if (cabled) this.cable = new Cable(clock, this.card, peer, { partner });
  }

  load = (address, size) => Buffer.from(this.ram.subarray(address, address + size));
  store = (address, bytes) => this.ram.set(bytes, address);
  wait = (durationNs) => this.clock.advance(durationNs);
  /** Long enough for any link to come up. */
  settle = () => this.wait(2e9);
  inject = (bytes, damage) => this.link.send(bytes, damage);
  sent = () => this.frames.splice(0);
  asserted = () => this.line;

  /** The events of these types from now on. */
  record(...types) {
    const events = [];
    this.card.observe((event) => types.includes(event.type) && events.push({ ...event }));
    return events;
  }
}

/** A card that firmware has set up, and that no driver has touched. */
export const plugged = (options) => new Rig(options).enumerate();

/** A card with both rings running and its link up. `changes` is as for `Host.start`. */
export const running = (changes, options) => plugged(options).start(changes);

export function same(actual, expected, message) {
  const show = (value) => (Array.isArray(value) ? value.map(show) : Buffer.from(value).toString("hex"));
  assert.equal(show(actual), show(expected), message);
}

/** Compares as unsigned numbers, and shows a failure in hexadecimal. */
export function is(actual, expected, message) {
  const show = (value) => (value === undefined ? "undefined" : `0x${(value >>> 0).toString(16)}`);
  assert.is(show(actual), show(expected), message);
}
