export interface Results {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
}

/**
 * Reads uvu's summary, or the top-level lines of TAP. A process that ends badly has failed whatever it printed, and so
 * has one that ends without a summary or a plan: Node leaves with 0 when a test awaits what will never happen.
 */
export function countResults(output: string, endedWell: boolean): Results {
  const count = (pattern: RegExp): number => output.match(pattern)?.length ?? 0;
  const summary = /^ +Total: +(\d+)\n +Passed: +(\d+)\n +Skipped: +(\d+)/m.exec(output)?.map(Number);
  const skipped = summary?.[3] ?? count(/^(ok .*|1\.\.0) # SKIP/gm);
  const passed = summary?.[2] ?? count(/^ok (?!.*# SKIP)/gm);
  const failed = summary ? summary[1] - passed : count(/^not ok /gm);
  const isWhole = endedWell && (summary !== undefined || /^1\.\.\d+/m.test(output)) && passed + skipped > 0;
  return { passed, failed: Math.max(failed, isWhole ? 0 : 1), skipped };
}
