import { RegisterSpace } from "../../drivers/e1000/map/index.ts";
import { fieldOf, hex } from "../bytes.ts";
import { type Family, PARTS, type PartName } from "../parts.ts";
import { RECEIVE_REGISTERS, TRANSMIT_REGISTERS } from "./data-path.ts";
import type { FieldDefinition, RegisterDefinition } from "./definition.ts";
import { DIAGNOSTIC_REGISTERS } from "./diagnostic.ts";
import { GENERAL_REGISTERS } from "./general.ts";
import { INTERRUPT_REGISTERS } from "./interrupt.ts";
import { STATISTICS_REGISTERS } from "./statistics.ts";
import { WAKEUP_REGISTERS } from "./wakeup.ts";

/** Every register of every part, by block of the controller. */
export const REGISTER_BLOCKS = {
  general: GENERAL_REGISTERS,
  interrupt: INTERRUPT_REGISTERS,
  receive: RECEIVE_REGISTERS,
  transmit: TRANSMIT_REGISTERS,
  wakeup: WAKEUP_REGISTERS,
  statistics: STATISTICS_REGISTERS,
  diagnostic: DIAGNOSTIC_REGISTERS,
} as const;

export const REGISTERS: readonly RegisterDefinition[] = Object.values(REGISTER_BLOCKS).flat();

/** A register as one family has it. */
export interface Register {
  /** Its place in `REGISTERS`. */
  readonly id: number;
  readonly definition: RegisterDefinition;
  /** The manual gives it to this family. */
  readonly present: boolean;
  readonly fields: readonly FieldDefinition[];
  /** The bits that are not reserved. */
  readonly defined: number;
  /** The bits that a write stores. */
  readonly writable: number;
}

export function offsetsOf({ offset, count = 1, strideBytes = 0 }: RegisterDefinition): number[] {
  return Array.from({ length: count }, (_, entry) => offset + entry * strideBytes);
}

function maskOf(fields: readonly FieldDefinition[]): number {
  return fields.reduce((mask, field) => mask | field.mask, 0) >>> 0;
}

function buildTable(family: Family): (Register | undefined)[] {
  const table = new Array<Register | undefined>(RegisterSpace.SIZE_BYTES / 4).fill(undefined);
  REGISTERS.forEach((definition, id) => {
    const present = definition.families?.includes(family) ?? true;
    const fields = present ? definition.fields.filter((field) => field.families?.includes(family) ?? true) : [];
    const stored = definition.access === undefined ? fields.filter((field) => !field.readOnly) : [];
    const writable = (maskOf(stored) | (definition.alsoStores ?? 0)) >>> 0;
    const register = { id, definition, present, fields, defined: maskOf(fields), writable };
    for (const offset of offsetsOf(definition)) table[offset >> 2] = register;
  });
  return table;
}

const tables = new Map<Family, readonly (Register | undefined)[]>();

/** A family's registers, by offset divided by 4. */
export function registerTable(family: Family): readonly (Register | undefined)[] {
  const table = tables.get(family) ?? buildTable(family);
  tables.set(family, table);
  return table;
}

/** A register's value, taken apart. */
export interface DecodedRegister {
  /** With the entry's number for a table, as in `RAL[1]`; the offset in hexadecimal where there is no register. */
  readonly name: string;
  readonly section: string | undefined;
  readonly fields: readonly { readonly name: string; readonly value: number }[];
  /** The reserved bits that are set. */
  readonly reserved: number;
  /** The fields that are not 0, as in `EN BAM RDMTS=1`. Empty for a register that is one number. */
  readonly summary: string;
}

/** Names the register at `offset` in BAR0, and splits `value` into its fields. */
export function decodeRegister(offset: number, value: number, part: PartName = "82540em"): DecodedRegister {
  const register = registerTable(PARTS[part].family)[offset >>> 2];
  if (register === undefined) {
    return { name: hex(offset, 5), section: undefined, fields: [], reserved: value >>> 0, summary: "" };
  }
  const { name, section, strideBytes, offset: first } = register.definition;
  const set = register.fields.length > 1 ? register.fields.filter(({ mask }) => value & mask) : [];
  return {
    name: strideBytes === undefined ? name : `${name}[${Math.floor((offset - first) / strideBytes)}]`,
    section,
    fields: register.fields.map((field) => ({ name: field.name, value: fieldOf(value, field.mask) })),
    reserved: (value & ~register.defined) >>> 0,
    summary: set.map((field) => summarise(field, value)).join(" "),
  };
}

function summarise({ name, mask }: FieldDefinition, value: number): string {
  if (fieldOf(mask, mask) === 1) return name;
  const number = fieldOf(value, mask);
  return `${name}=${number < 10 ? number : hex(number)}`;
}
