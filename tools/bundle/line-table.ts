import { decodedMappings, TraceMap } from "@jridgewell/trace-mapping";
import type { LineTable } from "../../kernel/line-table.ts";

const MAX_LINE = 0xffff;

/** Reduces a source map to lines. The bundle is not minified, so a line's first mapping speaks for all of it. */
export function buildLineTable(sourceMap: string | TraceMap, functionNames?: Record<string, string>): LineTable {
  const map = new TraceMap(sourceMap);
  const firstLines: number[] = [];
  const files: string[] = [];
  let lines = "";
  for (const [bundleLine, segments] of decodedMappings(map).entries()) {
    // A segment at the left margin of an indented line only carries the line before it on.
    const [, source, line] = segments.find(([column]) => column > 0) ?? segments[0] ?? [];
    const file = source === undefined ? null : map.sources[source];
    if (!file || line === undefined || line >= MAX_LINE) {
      lines += "\0";
      continue;
    }
    if (file !== files.at(-1)) {
      firstLines.push(bundleLine);
      files.push(file);
    }
    lines += String.fromCharCode(line + 1);
  }
  return { firstLines, files, lines, functionNames };
}
