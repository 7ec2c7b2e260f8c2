import { inspector } from "./format.ts";

const isRecord = (value: unknown): value is Record<string, unknown> => value !== null && typeof value === "object";

function show(value: unknown): string {
  const depth = isRecord(value) && !Array.isArray(value) && Object.keys(value).length > 2 ? -1 : 0;
  return inspector().inspect(value, { depth, maxArrayLength: 3, breakLength: Infinity });
}

/** The heading, then the rows. */
function cellsOf(data: object, only?: readonly string[]): string[][] {
  if (data instanceof Map) {
    return [
      ["(iteration index)", "Key", "Values"],
      ...Array.from(data, ([key, value], i) => [`${i}`, show(key), show(value)]),
    ];
  }
  if (data instanceof Set)
    return [["(iteration index)", "Values"], ...Array.from(data, (value, i) => [`${i}`, show(value)])];

  const entries: [string, unknown][] = Object.entries(data);
  const keys = only ?? [...new Set(entries.flatMap(([, row]) => (isRecord(row) ? Object.keys(row) : [])))];
  const hasValues = !only && entries.some(([, row]) => !isRecord(row));
  const rows = entries.map(([index, row]) => [
    index,
    ...keys.map((key) => (isRecord(row) && Object.hasOwn(row, key) ? show(row[key]) : "")),
    ...(hasValues ? [isRecord(row) ? "" : show(row)] : []),
  ]);
  return [["(index)", ...keys, ...(hasValues ? ["Values"] : [])], ...rows];
}

/** What `console.table` prints. */
export function formatTable(data: object, columns?: readonly string[]): string {
  const [head, ...rows] = cellsOf(data, columns);
  const widths = head.map((title, i) => rows.reduce((most, row) => Math.max(most, row[i].length), title.length));
  const rule = ([left, middle, right]: string): string =>
    left + widths.map((width) => "─".repeat(width + 2)).join(middle) + right;
  const line = (cells: string[]): string => `│ ${cells.map((cell, i) => cell.padEnd(widths[i])).join(" │ ")} │`;
  return [rule("┌┬┐"), line(head), rule("├┼┤"), ...rows.map(line), rule("└┴┘")].join("\n");
}
