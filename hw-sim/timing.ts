/** How long things take. What takes 0 is over before the access that started it returns. */
export interface Timing {
  /** Frames occupy the wire for as long as the link's speed says. */
  readonly wire: boolean;
  /** Each buffer that is fetched or stored waits this long for the bus, then moves at `dmaBytesPerSecond`. */
  readonly dmaLatencyNs: number;
  readonly dmaBytesPerSecond: number;
  /** From a cable being plugged, or negotiation restarted, until the link is up. It always goes by the clock. */
  readonly negotiationNs: number;
  /** After CTRL.RST, registers take no writes for this long. */
  readonly resetNs: number;
  readonly mdioNs: number;
  readonly eepromReadNs: number;
  readonly eepromWriteNs: number;
}

/** A preset, or changes to "untimed". */
export type TimingOption = "untimed" | "timed" | Partial<Timing>;

const UNTIMED: Timing = {
  wire: false,
  dmaLatencyNs: 0,
  dmaBytesPerSecond: Infinity,
  negotiationNs: 1e6,
  resetNs: 0,
  mdioNs: 0,
  eepromReadNs: 0,
  eepromWriteNs: 0,
};

const TIMED: Timing = {
  wire: true,
  dmaLatencyNs: 300,
  // 32 bits at 66 MHz.
  dmaBytesPerSecond: 264e6,
  negotiationNs: 1.5e9,
  // §13.4.1
  resetNs: 1000,
  // 64 bits at 2.5 MHz (IEEE 802.3 §22.2.2.11).
  mdioNs: 25_600,
  // 25 bits at 1 MHz (§5.3).
  eepromReadNs: 25_000,
  eepromWriteNs: 2e6,
};

export function resolveTiming(option: TimingOption): Timing {
  if (option === "untimed") return UNTIMED;
  if (option === "timed") return TIMED;
  if (typeof option !== "object" || option === null)
    throw new RangeError(`timing is "untimed", "timed" or an object, not "${option}"`);
  for (const [name, value] of Object.entries(option)) {
    if (!Object.hasOwn(UNTIMED, name))
      throw new RangeError(`timing has no "${name}"; it has ${Object.keys(UNTIMED).join(", ")}`);
    const valid =
      name === "wire"
        ? typeof value === "boolean"
        : typeof value === "number" && (name === "dmaBytesPerSecond" ? value > 0 : value >= 0 && value < Infinity);
    if (!valid) throw new RangeError(`timing.${name} cannot be ${value}`);
  }
  return { ...UNTIMED, ...option };
}
