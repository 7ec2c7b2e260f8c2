import { hex } from "../bytes.ts";
import { CONDITIONS } from "../events.ts";
import { FAULTS } from "../faults.ts";
import type { FieldDefinition, RegisterDefinition } from "../registers/definition.ts";
import { offsetsOf, REGISTERS } from "../registers/table.ts";
import { RULES } from "./rules/index.ts";

/** The names of rules and registers. `explain` also takes conditions, faults, fields and offsets. */
export const EXPLAINABLE: readonly string[] = [...Object.keys(RULES), ...REGISTERS.map(({ name }) => name)];

const entryOf = <Value>(table: Readonly<Record<string, Value>>, name: string): Value | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

const onlyOn = (families: readonly string[] | undefined): string =>
  families ? ` Only on the ${families.join(", ")}.` : "";

function bitsOf(mask: number): string {
  const high = 31 - Math.clz32(mask);
  const low = 31 - Math.clz32(mask & -mask);
  return high === low ? `${high}` : `${high}:${low}`;
}

function describeRegister(register: RegisterDefinition, fields: readonly FieldDefinition[]): string {
  const { name, title, offset, count, strideBytes, access, section, text, families } = register;
  const table = count === undefined ? "" : `, ${count} entries ${strideBytes} bytes apart`;
  const width = Math.max(...fields.map((field) => field.name.length));
  return [
    `${name}: ${title} (offset ${hex(offset, 5)}${table}; ${access ? `${access} only` : "read and write"}; §${section})`,
    `${text}${onlyOn(families)}`,
    "",
    ...fields.map(
      (field) =>
        `  ${bitsOf(field.mask).padStart(5)}  ${field.name.padEnd(width)}  ${field.text}${onlyOn(field.families)}`,
    ),
  ].join("\n");
}

/**
 * Describes a rule, a register (by name or offset), a field (`RCTL.BAM`, or `BAM`), a condition that stops frames, or a
 * fault. Case does not matter. Undefined if there is no such thing.
 */
export function explain(name: string): string | undefined {
  const lower = name.toLowerCase();
  const rule = entryOf(RULES, lower);
  if (rule) return `${lower}: ${rule.severity} (§${rule.section})\n${rule.text}\n${rule.advice}`;
  const condition = entryOf<{ section: string; text: string }>(CONDITIONS, lower);
  if (condition)
    return `${lower}: a reason for a frame to stop (§${condition.section})\nIt means that ${condition.text}.`;
  const fault = entryOf(FAULTS, lower);
  if (fault) return `${lower}: a fault that can be injected\n${fault}`;

  const [first, fieldName, ...rest] = name.toUpperCase().split(".");
  if (rest.length > 0) return undefined;
  // An entry of a table may be written RAL[0] or RAL0.
  const register =
    REGISTERS.find((one) => one.name === first || (lower.startsWith("0x") && offsetsOf(one).includes(Number(first)))) ??
    REGISTERS.find((one) => one.count !== undefined && one.name === first.replace(/\[\d+\]$|\d+$/, ""));
  const wanted = register ? fieldName : fieldName === undefined ? first : "";
  const descriptions = (register ? [register] : REGISTERS).flatMap((one) => {
    const fields = one.fields.filter((field) => wanted === undefined || field.name === wanted);
    return fields.length > 0 && (register || one.name !== "CTRL_DUP") ? [describeRegister(one, fields)] : [];
  });
  return descriptions.join("\n\n") || undefined;
}
