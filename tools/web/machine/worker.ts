/** Runs one machine. Its first message is a `BootOrder`, and the rest are `Command`s. */
import wasmFile from "v86/build/v86.wasm";
import { WallClock } from "../../../hw-sim/index.ts";
import { V86Machine } from "../../machines/v86/index.ts";
import { Bench } from "./bench.ts";
import { PausableClock } from "./pausable-clock.ts";
import type { BootOrder, Command, Report } from "./protocol.ts";

const TICK_MS = 50;
/** Longer than a boot takes, even on a slow computer. */
const LONG_BUSY_MS = 10_000;

const report = (message: Report): void => postMessage(message);

async function boot({ image, commandLine, memoryMib }: BootOrder): Promise<Bench> {
  const response = await fetch(new URL(wasmFile, location.href));
  if (!response.ok) throw new Error(`the emulator did not load (HTTP ${response.status})`);
  // Not every static host names the type of a .wasm file, which compiling from a stream insists on.
  const wasm = await WebAssembly.compile(await response.arrayBuffer());
  const clock = new PausableClock(new WallClock());
  const machine = await V86Machine.start(wasm, { multiboot: image }, { clock, commandLine, memoryMib, paused: true });
  const bench = new Bench(machine, clock, report);
  let wasBusy = false;
  setInterval(() => {
    bench.tick();
    const isBusy = machine.busyMs > LONG_BUSY_MS;
    if (isBusy !== wasBusy) report({ type: "busy", isBusy });
    wasBusy = isBusy;
  }, TICK_MS);
  bench.obey({ type: "resume" });
  return bench;
}

self.onmessage = ({ data: order }: MessageEvent<BootOrder>) => {
  const booting = boot(order).catch((error) => report({ type: "failure", message: error?.message ?? String(error) }));
  self.onmessage = ({ data }: MessageEvent<Command>) => booting.then((bench) => bench?.obey(data));
};
