import type { Core } from "./core.ts";
import type { PartName } from "./parts.ts";
import { frameCheckSequence } from "./wire/fcs.ts";

type Memory = Uint8Array | Uint16Array | Int32Array;

/** What one block of the controller remembers. */
export type BlockState = Record<string, number | boolean | Memory>;

type SavedValue = number | boolean | string | null;

/** Changes whenever a block's state does. */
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

/** Base64, without the zeros at the end. */
function encode(memory: Memory): string {
  const bytes = bytesOf(memory);
  const used = bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  return btoa(Array.from(used, (byte) => String.fromCharCode(byte)).join(""));
}

/** It does not depend on the order of the keys, which some stores change. */
function checksumOf(values: SavedState["values"]): number {
  const entries = Object.entries(values).sort(([a], [b]) => (a < b ? -1 : 1));
  return frameCheckSequence(new TextEncoder().encode(JSON.stringify(entries)));
}

export function saveState(core: Core, part: PartName): SavedState {
  const nowNs = core.clock.nowNs();
  const values: Record<string, SavedValue> = {};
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
  check(core, part, saved);
  const nowNs = core.clock.nowNs();
  for (const [block, state] of core.states) {
    for (const [key, old] of Object.entries(state)) {
      const value = saved.values[`${block}.${key}`];
      if (typeof old === "object")
        bytesOf(old)
          .fill(0)
          .set(Uint8Array.from(atob(String(value)), (char) => char.charCodeAt(0)));
      else state[key] = typeof old === "boolean" ? value === true : Number(value) + (isTime(key) ? nowNs : 0);
    }
  }
  for (const [name, timer] of core.timers) {
    const remainingNs = saved.values[`timer.${name}`];
    timer.stop();
    if (typeof remainingNs === "number") timer.start(remainingNs);
  }
  core.emit?.({ type: "restore" });
  core.link.restored();
  core.wakeUp.update();
  core.resume();
}

function check(core: Core, part: PartName, saved: SavedState): void {
  if (saved?.format !== "barewire-e1000") throw new TypeError("that is not a controller's saved state");
  if (saved.version !== VERSION) {
    throw new RangeError(`the saved state has version ${saved.version}, and this Barewire reads version ${VERSION}`);
  }
  if (saved.part !== part) throw new RangeError(`the saved state is of an ${saved.part}, and this is an ${part}`);
  if (typeof saved.values !== "object" || saved.values === null || checksumOf(saved.values) !== saved.checksum) {
    throw new RangeError("the saved state is damaged: its checksum does not match");
  }
  const flash = saved.values["flash.bytes"];
  const savedFlashBytes = typeof flash === "string" ? atob(flash).length : undefined;
  const fitted = core.storage.flash?.bytes.length;
  if (
    fitted === undefined ? savedFlashBytes !== undefined : savedFlashBytes === undefined || savedFlashBytes > fitted
  ) {
    throw new RangeError("the saved state is of a card with another flash chip; give this one the same flash option");
  }
}
