import type { Family } from "../parts.ts";

/** Some bits of a register. */
export interface FieldDefinition {
  readonly name: string;
  readonly mask: number;
  readonly text: string;
  /** A write leaves it as it is, or acts without being stored. */
  readonly readOnly?: boolean;
  /** The families that have it. Default: all. */
  readonly families?: readonly Family[];
}

/** A register, or a table of like registers. Bits outside its fields are reserved. */
export interface RegisterDefinition {
  readonly name: string;
  readonly offset: number;
  readonly title: string;
  /** Where the manual describes it. */
  readonly section: string;
  readonly text: string;
  readonly fields: readonly FieldDefinition[];
  /** Default: read and write. */
  readonly access?: "read" | "write";
  /** Before the EEPROM is read. Default 0. */
  readonly reset?: number;
  /** The bits that a PCI or software reset leaves alone (§14.7). */
  readonly survives?: number;
  /** Bits that silicon stores, and drivers rely on, even on parts where the manual reserves them. */
  readonly alsoStores?: number;
  /** The families that the manual gives it to. Default: all. */
  readonly families?: readonly Family[];
  /** For a table: how many entries, and how far apart. */
  readonly count?: number;
  readonly strideBytes?: number;
}

export const ALL_BITS = 0xffffffff;

export const ONLY_82544: readonly Family[] = ["82544"];
export const AFTER_82544: readonly Family[] = ["82540", "82541", "82545", "82546", "82547"];
export const WITH_TBI: readonly Family[] = ["82544", "82545", "82546"];
export const WITH_SERDES: readonly Family[] = ["82545", "82546"];
export const WITH_IGP: readonly Family[] = ["82541", "82547"];
export const WITH_M88: readonly Family[] = ["82540", "82544", "82545", "82546"];
export const WITH_INTEGRATED_M88: readonly Family[] = ["82540", "82545", "82546"];

export function field(name: string, mask: number, text: string, families?: readonly Family[]): FieldDefinition {
  return { name, mask, text, families };
}

export function readOnly(name: string, mask: number, text: string, families?: readonly Family[]): FieldDefinition {
  return { name, mask, text, families, readOnly: true };
}
