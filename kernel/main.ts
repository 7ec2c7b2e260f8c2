import type { Driver } from "../drivers/kernel.ts";
import { startDevices } from "./devices.ts";
import { fatal, reportUncaught } from "./fatal.ts";
import { installKernelGlobals } from "./globals.ts";
import type { LineTable } from "./line-table.ts";
import { hold, isHeld, startLoop } from "./loop.ts";
import { startNetwork } from "./network.ts";
import { bootOptions } from "./options.ts";
import { endWhenIdle } from "./process.ts";
import { installStackTraces } from "./stack-traces.ts";
import { timersKeepAlive } from "./timers.ts";
import { installWebGlobals } from "./web/globals.ts";
import { serve } from "./web/serve.ts";

/** What the bundler hands over. Driver and app are evaluated only once the globals that they may use are there. */
export interface Program {
  readonly lineTable: () => LineTable;
  readonly loadDriver: () => Promise<{ default?: Partial<Driver> }>;
  readonly loadApp: () => Promise<{ default?: { fetch?: unknown }; fetch?: unknown }>;
}

/** The first TypeScript to run. */
export function boot(program: Program): void {
  installStackTraces(program.lineTable);
  installKernelGlobals();
  installWebGlobals();

  let started = false;
  startLoop(() => {
    if (!started) fatal("a top-level await can never finish: nothing is left that could settle it");
    endWhenIdle();
  });
  start(program).then(() => {
    started = true;
  }, reportUncaught);
}

async function start({ loadDriver, loadApp }: Program): Promise<void> {
  if (bootOptions.get("ip") !== "none") {
    const release = hold();
    const devices = await startDevices(checkedDriver((await loadDriver()).default));
    if (devices.length === 0) fatal("no network card is working. To run without one, boot with ip=none");
    await startNetwork(devices);
    release();
  }
  const { default: app, fetch } = await loadApp();
  if (typeof app?.fetch === "function") serve(app as Parameters<typeof serve>[0]);
  else if ((typeof app === "function" || typeof fetch === "function") && !isHeld() && !timersKeepAlive()) {
    console.error("barewire: nothing serves the exported function. Use `export default { fetch }`, or call `listen`");
  }
}

function checkedDriver(driver: Partial<Driver> | undefined): Driver {
  if (typeof driver?.matches === "function" && typeof driver.start === "function") return driver as Driver;
  return fatal("the driver's module must `export default { name, matches(pci), start(pci, kernel) }`");
}
