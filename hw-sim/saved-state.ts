import type { Core } from "./core.ts";
import type { PartName } from "./parts.ts";
import { frameCheckSequence } from "./wire/fcs.ts";

type Memory = Uint8Array | Uint16Array | Int32Array;

/** What one block of the controller remembers. A key that is added later must mean nothing when it is 0 or false. */
export type BlockState = Record<string, number | boolean | Memory>;

type SavedValue = number | boolean | string | null;

/** Changes when a saved value changes its name or meaning. The old version must then be converted on loading. */
const VERSION = 1;

/** A controller's state as plain data. Only `format`, `version` and `part` are for reading. */
export interface SavedState {
  readonly format: "barewire-e1000";
  readonly version: number;
  readonly part: PartName;
  readonly values: Readonly<Record<string, SavedValue>>;
  readonly checksum: number;
}

const bytesOf = (memory: Memory): Uint8Array => new Uint8Array(memory.buffer, memory.byteOffset, memory.byteLength);
const isTime = (key: string): boolean => key.endsWith("AtNs");
const damaged = (cause: string): RangeError => new RangeError(`the saved state is damaged: ${cause}`);

/** Base64, without the zeros at the end. */
function encode(memory: Memory): string {
  const bytes = bytesOf(memory);
  const used = bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  let text = "";
  for (let at = 0; at < used.length; at += 4096) text += String.fromCharCode(...used.subarray(at, at + 4096));
  return btoa(text);
}

function decode(name: string, value: SavedValue, sizeBytes: number): Uint8Array {
  if (typeof value !== "string" || value.length % 4 !== 0 || !/^[A-Za-z0-9+/]*={0,2}$/.test(value)) {
    throw damaged(`${name} is not base64`);
  }
  const text = atob(value);
  if (text.length > sizeBytes) throw damaged(`${name} has ${text.length} bytes, where ${sizeBytes} fit`);
  return new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
}

/** It does not depend on the order of the keys, which some stores change. */
export function checksumOf(values: SavedState["values"]): number {
  const entries = Object.entries(values).sort(([a], [b]) => (a < b ? -1 : 1));
  return frameCheckSequence(new TextEncoder().encode(JSON.stringify(entries)));
}

export function saveState(core: Core, part: PartName): SavedState {
  const nowNs = core.clock.nowNs();
  const values: Record<string, SavedValue> = { port: core.port, flashBytes: core.storage.flash?.bytes.length ?? 0 };
  for (const [block, state] of core.states) {
    for (const [key, value] of Object.entries(state)) {
      if (typeof value === "object") values[`${block}.${key}`] = encode(value);
      else values[`${block}.${key}`] = typeof value === "number" && isTime(key) ? Math.max(value - nowNs, 0) : value;
    }
  }
  for (const [name, timer] of core.timers) values[`timer.${name}`] = timer.remainingNs;
  return { format: "barewire-e1000", version: VERSION, part, values, checksum: checksumOf(values) };
}

export function restoreState(core: Core, part: PartName, saved: SavedState): void {
  checkOrigin(core, part, saved);
  for (const step of plan(core, saved.values)) step();
  core.reconsider();
  core.emit?.({ type: "restore" });
  core.link.restored();
  core.wakeUp.update();
  core.resume();
}

/** The steps that put `values` in place. All that can fail fails here, before any of them has run. */
function plan(core: Core, values: SavedState["values"]): (() => void)[] {
  const nowNs = core.clock.nowNs();
  const steps: (() => void)[] = [];
  for (const [block, state] of core.states) {
    for (const [key, old] of Object.entries(state)) {
      const name = `${block}.${key}`;
      if (typeof old === "object") {
        const bytes = decode(name, values[name] ?? "", old.byteLength);
        steps.push(() => bytesOf(old).fill(0).set(bytes));
        continue;
      }
      const value = values[name] ?? (typeof old === "boolean" ? false : 0);
      if (typeof value === "string" || typeof value !== typeof old) throw damaged(`${name} is no ${typeof old}`);
      steps.push(() => Object.assign(state, { [key]: isTime(key) ? Number(value) + nowNs : value }));
    }
  }
  for (const [name, timer] of core.timers) {
    const remainingNs = values[`timer.${name}`] ?? null;
    if (remainingNs !== null && typeof remainingNs !== "number") throw damaged(`timer.${name} is no number`);
    steps.push(() => (remainingNs === null ? timer.stop() : timer.start(remainingNs)));
  }
  return steps;
}

function checkOrigin(core: Core, part: PartName, saved: SavedState): void {
  if (saved?.format !== "barewire-e1000") throw new TypeError("that is not a controller's saved state");
  if (saved.version !== VERSION) {
    throw new RangeError(`the saved state has version ${saved.version}, and this Barewire reads version ${VERSION}`);
  }
  if (saved.part !== part) throw new RangeError(`the saved state is of an ${saved.part}, and this is an ${part}`);
  const { values } = saved;
  if (typeof values !== "object" || values === null || checksumOf(values) !== saved.checksum) {
    throw damaged("its checksum does not match");
  }
  if (values.port !== core.port) throw new RangeError("the saved state is of the card's other port");
  if (values.flashBytes !== (core.storage.flash?.bytes.length ?? 0)) {
    throw new RangeError("the saved state is of a card with another flash chip; give this one the same flash option");
  }
}
