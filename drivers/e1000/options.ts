import type { Kernel } from "../kernel.ts";
import { Wufc } from "./map/index.ts";

/** What the boot command line asks of one card. docs/driver.md describes each option. */
export interface Options {
  readonly mac: Uint8Array | undefined;
  readonly mtu: number;
  readonly receiveDescriptors: number;
  readonly transmitDescriptors: number;

  readonly autoNegotiate: boolean;
  readonly speedMbps: number | undefined;
  readonly duplex: "auto" | "half" | "full";
  readonly flowControl: "auto" | "off" | "rx" | "tx" | "both";

  readonly receiveChecksum: boolean;
  readonly transmitChecksum: boolean;
  readonly segmentation: boolean;
  readonly scatterGather: boolean;
  readonly vlan: boolean;
  readonly multicastFilter: boolean;
  readonly promiscuous: boolean;
  /** The most interrupts in a second; 0 for no limit. */
  readonly interruptRate: number | "adaptive";

  readonly eeprom: "auto" | "pins";
  /** WUFC bits. */
  readonly wakeEvents: number;
  readonly selfTest: boolean;
  readonly debug: boolean;
}

/** The largest frame, with its tag and FCS, stays within the 16,288 bytes of §3.3.3 and a 16 KiB receive FIFO. */
const MAX_MTU = 16110;

export const MIN_DESCRIPTORS = 32;
const RING_SIZES = ["32", "64", "128", "256", "512", "1024", "2048", "4096"];

const WAKE_EVENTS = new Map([
  ["magic", Wufc.MAG],
  ["link", Wufc.LNKC],
  ["unicast", Wufc.EX],
  ["multicast", Wufc.MC],
  ["broadcast", Wufc.BC],
]);

/** `e1000.NAME=VALUE` holds for every card, and `e1000.00:03.0.NAME=VALUE` overrides it for one. */
export function readOptions(kernel: Kernel, pciName: string): Options {
  function read<T>(name: string, fallback: T, expected: string, parse: (text: string) => T | undefined): T {
    for (const key of [`e1000.${pciName}.${name}`, `e1000.${name}`]) {
      const text = kernel.option(key);
      if (text === undefined) continue;
      const value = parse(text);
      if (value === undefined) throw new Error(`${key}=${text} on the command line: expected ${expected}`);
      return value;
    }
    return fallback;
  }
  const choice = <T extends string>(name: string, fallback: T, choices: readonly T[]): T =>
    read(name, fallback, `one of ${choices.join(", ")}`, (text) => choices.find((one) => one === text));
  const flag = (name: string, fallback: "on" | "off"): boolean => choice(name, fallback, ["on", "off"]) === "on";

  const speed = choice("speed", "auto", ["auto", "10", "100", "1000"]);
  return {
    mac: read<Uint8Array | undefined>("mac", undefined, "a unicast address such as 02:00:00:00:00:01", parseMac),
    mtu: read("mtu", 1500, `576 to ${MAX_MTU}`, (text) => parseInteger(text, 576, MAX_MTU)),
    receiveDescriptors: Number(choice("rxring", "256", RING_SIZES)),
    transmitDescriptors: Number(choice("txring", "256", RING_SIZES)),
    autoNegotiate: flag("autoneg", "on"),
    speedMbps: speed === "auto" ? undefined : Number(speed),
    duplex: choice("duplex", "auto", ["auto", "half", "full"]),
    flowControl: choice("flow", "auto", ["auto", "off", "rx", "tx", "both"]),
    receiveChecksum: flag("rxcsum", "on"),
    transmitChecksum: flag("txcsum", "on"),
    segmentation: flag("tso", "on"),
    scatterGather: flag("sg", "on"),
    vlan: flag("vlan", "on"),
    multicastFilter: flag("mcfilter", "on"),
    promiscuous: flag("promisc", "off"),
    interruptRate: read("itr", "adaptive", "adaptive, off, or 100 to 100000 interrupts a second", parseRate),
    eeprom: choice("eeprom", "auto", ["auto", "pins"]),
    wakeEvents: read("wake", 0, `off, or a list of ${[...WAKE_EVENTS.keys()].join(", ")}`, parseWakeEvents),
    selfTest: flag("selftest", "off"),
    debug: flag("debug", "off"),
  };
}

export const isUnicast = (mac: Uint8Array): boolean => (mac[0] & 1) === 0 && mac.some((byte) => byte !== 0);

function parseInteger(text: string, least: number, most: number): number | undefined {
  return /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;
}

function parseMac(text: string): Uint8Array | undefined {
  if (!/^[\da-f]{2}(:[\da-f]{2}){5}$/i.test(text)) return undefined;
  const mac = Uint8Array.from(text.split(":"), (byte) => Number.parseInt(byte, 16));
  return isUnicast(mac) ? mac : undefined;
}

function parseRate(text: string): Options["interruptRate"] | undefined {
  if (text === "adaptive") return text;
  return text === "off" ? 0 : parseInteger(text, 100, 100_000);
}

function parseWakeEvents(text: string): number | undefined {
  let events = 0;
  for (const name of text === "off" ? [] : text.split(",")) {
    const event = WAKE_EVENTS.get(name);
    if (event === undefined) return undefined;
    events |= event;
  }
  return events;
}
