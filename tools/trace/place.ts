/** Where a guest is, for the checker's findings. */
import { readFileSync } from "node:fs";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { hex } from "../../hw-sim/bytes.ts";
import { UserError } from "../errors.ts";
import { Elf } from "../image/elf.ts";
import type { Machine } from "../machines/index.ts";
import type { Medium } from "../machines/media.ts";

/** What can put names to a guest's code. */
export interface GuestCode {
  readonly image?: Medium;
  /** The source map of its bundle. */
  readonly map?: string;
}

/** A register is often written by a helper of one line, so its callers are named too. */
const PLACES_SHOWN = 3;
const STACK_FRAMES = 64;

/** The result is to be called from inside a guest's access to a controller. */
export function locator(machine: Machine, { image, map }: GuestCode): () => string | undefined {
  const places = machine.kind === "sim" ? sourcePlaces(map) : instructionPlaces(machine, image);
  return () => places().slice(0, PLACES_SHOWN).join(", from ") || undefined;
}

function instructionPlaces(machine: Machine, image: Medium | undefined): () => string[] {
  const elf = image ? readElf(image) : undefined;
  const nameOf = (address: number): string | undefined => {
    const symbol = elf?.symbolAt(address);
    return symbol && `${symbol.name.replace(/[^!-~]/g, "?")}+${hex(address - symbol.address)}`;
  };
  return () => {
    const address = machine.instructionAddress?.();
    if (address === undefined) return [];
    const name = nameOf(address);
    const places = [name ? `${hex(address, 8)} in ${name}` : hex(address, 8)];
    // Without frame pointers the chain leads anywhere, so it ends at the first address that is in no function.
    for (const returnAddress of machine.returnAddresses?.() ?? []) {
      const caller = nameOf(returnAddress);
      if (!caller) break;
      places.push(caller);
    }
    return places;
  };
}

/** A kernel need not be ELF to boot. It then has addresses and no names. */
function readElf(image: Medium): Elf | undefined {
  try {
    return new Elf(typeof image === "string" ? readFileSync(image) : image);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** On `sim` the guest's calls are on this thread's own stack. */
function sourcePlaces(map: string | undefined): () => string[] {
  let traceMap: TraceMap | undefined;
  return () => {
    const places: string[] = [];
    for (const site of callSites()) {
      if (!map || site.getFileName() !== "bundle.js") continue;
      traceMap ??= new TraceMap(map);
      const generated = { line: site.getLineNumber() ?? 1, column: (site.getColumnNumber() ?? 1) - 1 };
      const { source, line } = originalPositionFor(traceMap, generated);
      if (!source || source.startsWith("barewire/kernel/")) continue;
      const name = site.getFunctionName();
      // The bundler names a module's body after its path.
      places.push(name && !/[/.]/.test(name) ? `${source}:${line} in ${name}` : `${source}:${line}`);
    }
    return places;
  };
}

function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.prepareStackTrace = (_error, sites) => sites;
  Error.stackTraceLimit = STACK_FRAMES;
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites;
}
