/** What is at hand at the prompt. */
import type { Registers } from "../../drivers/kernel.ts";
import * as barewire from "../api/index.ts";
import { pciFunctions } from "../devices.ts";
import { stack } from "../network.ts";
import type { BusFunction } from "../pci/function.ts";
import { scanPci } from "../pci/scan.ts";
import { currentPlatform } from "../platform.ts";
import "../node/buffer.ts";

export const HELP = `\
pci               every PCI function: pci[0].readConfig(offset, size), .bars, .mapBar(n).read(offset)
regs              the first network card's registers, by name: regs.STATUS, regs.LEDCTL = 0x0e
registersOf(f)    the same for another card: registersOf(pci[4])
hex(n)            a number as a register is written: hex(regs.STATUS)
interfaces        each network interface, with its addresses
stack             the TCP/IP stack itself
barewire          the guest's API, as from import "barewire"
readPort(port, size), writePort(port, size, value)
_                 the last result

Tab completes, the arrows edit and recall, Ctrl-C drops the input. await works. .exit or Ctrl-D ends.
The driver is running: reading ICR or a statistics register clears it, and takes that from the driver.
`;

const INTEL = 0x8086;
const NETWORK_CLASS = 2;
const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** The bundler keeps the object of a const enum, though the compiler would not. */
const offsets: Record<string, number> = require("../../drivers/e1000/map/registers.ts").Reg;
/** The registers that are shown at a glance. Reading them changes nothing. */
const OVERVIEW = ["CTRL", "STATUS", "IMS", "RCTL", "RDH", "RDT", "TCTL", "TDH", "TDT"];

const hex = (value: number): string => `0x${(value >>> 0).toString(16).padStart(8, "0")}`;

const views = new Map<BusFunction, object>();

function registersOf(card: BusFunction): object {
  const view = views.get(card) ?? createView(card.mapBar(0));
  views.set(card, view);
  return view;
}

function createView(registers: Registers): object {
  const view = {
    [INSPECT]: () => OVERVIEW.map((name) => `${name.padEnd(7)}${hex(registers.read(offsets[name]))}`).join("\n"),
  };
  for (const [name, offset] of Object.entries(offsets)) {
    if (typeof offset !== "number") continue;
    Object.defineProperty(view, name, {
      get: () => registers.read(offset),
      set: (value) => registers.write(offset, value),
    });
  }
  return Object.seal(view);
}

export function installContext(): void {
  // With ip=none, nothing has looked at the bus.
  const pci = pciFunctions.length > 0 ? pciFunctions : scanPci(() => true);
  for (const one of pci) Object.defineProperty(one, INSPECT, { value: () => `${one}` });
  const { readPort, writePort } = currentPlatform();
  const card = pci.find(({ vendorId, baseClass }) => vendorId === INTEL && baseClass === NETWORK_CLASS);
  Object.assign(globalThis, {
    pci,
    regs: card && registersOf(card),
    registersOf,
    hex,
    stack,
    barewire,
    readPort,
    writePort,
  });
  Object.defineProperty(globalThis, "interfaces", { get: barewire.networkInterfaces, configurable: true });
}
