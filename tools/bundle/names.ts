import { decodedMappings, type TraceMap } from "@jridgewell/trace-mapping";

/** `class A2 {`, `var A2 = class {` or `A = class _A extends B {`, as the bundler prints them. */
const CLASS_HEAD =
  /^(\s*(?:class |(?:var |let |const )?(?=[\w$]+ = class\b)))([\w$]+)(?: = class(?: ([\w$]+))?)?( extends .*)? \{$/;
const FUNCTION_HEAD =
  /^(\s*(?:(?:async )?function\*? |(?:var |let |const )?(?=[\w$]+ = (?:async )?(?:\(|function))))([\w$]+\d)\b/;

export interface RestoredNames {
  readonly code: string;
  /** The name that each renamed function has in its source, by its name in the bundle. */
  readonly functionNames: Record<string, string>;
}

/**
 * Undoes what a program can see of the bundler's renaming, without moving a line. The bundler's own `keepNames` would
 * cost a call each time that any closure is made.
 */
export function restoreNames(code: string, map: TraceMap): RestoredNames {
  const lines = code.split("\n");
  const functionNames: Record<string, string> = {};
  for (const [index, segments] of decodedMappings(map).entries()) {
    const line = lines[index];
    const classHead = line.includes("class") ? CLASS_HEAD.exec(line) : null;
    const [, before, bundled, inner] = classHead ?? FUNCTION_HEAD.exec(line) ?? [];
    // Text inside a template literal has no segment there.
    const segment = before === undefined ? undefined : segments.findLast(([column]) => column === before.length);
    if (!segment) continue;
    const original = segment.length === 5 ? map.names[segment[4]] : bundled;
    if (classHead) {
      const isRenamed = inner
        ? new RegExp(`^_${original.replaceAll("$", "\\$")}\\d*$`).test(inner)
        : bundled !== original;
      if (!isRenamed) continue;
      lines[index] += ` static { Object.defineProperty(this, "name", { value: ${JSON.stringify(original)} }); }`;
    } else if (original !== bundled) functionNames[bundled] = original;
  }
  return { code: lines.join("\n"), functionNames };
}
