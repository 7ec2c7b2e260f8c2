// A program for testing a driver with no stack above it. Frames cross the console, in hexadecimal, one on a line.

import type { Driver } from "../drivers/kernel.ts";
import type { NetDevice } from "../net/device.ts";
import { startDevices } from "./devices.ts";
import { fatal } from "./fatal.ts";
import { onIrq } from "./interrupts.ts";
import { hold } from "./loop.ts";
import { CONSOLE_IRQ, currentPlatform } from "./platform.ts";

const { readConsole, writeConsole } = currentPlatform();

const NEWLINE = 10;

const toHex = (bytes: Uint8Array): string[] => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0"));

/** Starts `driver` on the first card, prints what it receives, and has it transmit what is typed. */
export async function runBareDriver(driver: Driver): Promise<void> {
  hold();
  const [device] = await startDevices(driver);
  if (!device) fatal("the driver has started no card");

  const waiting: number[][] = [];
  const transmit = (): void => transmitAll(device, waiting);
  const linkChanged = (up: boolean): void => {
    writeConsole(`driver: link ${up ? "up" : "down"}\n`);
    transmit();
  };
  device.attach({
    receive: (bytes, _view, start, end) =>
      writeConsole(`driver: received ${toHex(bytes.subarray(start, end)).join("")}\n`),
    receiveDone() {},
    transmitReady: transmit,
    linkChanged,
  });
  writeConsole(`driver: started, with the address ${toHex(device.mac).join(":")}\n`);
  if (device.linkUp) linkChanged(true);

  let line = "";
  onIrq(CONSOLE_IRQ, () => {
    for (let byte = readConsole(); byte >= 0; byte = readConsole()) {
      line += String.fromCharCode(byte);
      if (byte !== NEWLINE) continue;
      waiting.push((line.match(/\w\w/g) ?? []).map((pair) => Number.parseInt(pair, 16)));
      line = "";
    }
    transmit();
  });
}

function transmitAll(device: NetDevice, waiting: number[][]): void {
  if (waiting.length === 0) return;
  while (waiting.length > 0) {
    const at = device.reserve(waiting[0].length);
    if (at < 0) break;
    const [frame] = waiting.splice(0, 1);
    device.transmitMemory.set(frame, at);
    device.commit(frame.length);
  }
  device.flush();
}
