/**
 * Finds an endless loop sooner than the page's time-out would, and says which it is. Sooner matters: a loop that
 * allocates can use up the tab's memory in a few seconds, and the browser then ends the page along with the worker.
 */
import type { Node } from "acorn";

export const GUARD_NAME = "__lap";

const LOOP = /^(While|DoWhile|For|ForIn|ForOf)Statement$/;
/** Both must pass in one call into the driver, so that neither a slow computer nor a fast long loop is blamed. */
const MOST_LAPS = 500_000;
const MOST_MS = 500;
const SAMPLED_LAPS = 50_000;

/** `code`, with a call of the guard at the start of each loop's body. `tree` must have locations. */
export function guardLoops(code: string, tree: Node): string {
  const insertions: [at: number, text: string][] = [];
  const visit = (node: Node & { body?: Node }): void => {
    if (LOOP.test(node.type) && node.body) {
      insertions.push([node.body.start, `{${GUARD_NAME}(${node.loc?.start.line});`], [node.body.end, "}"]);
    }
    for (const child of Object.values(node).flat()) if (typeof child?.type === "string") visit(child);
  };
  visit(tree);
  insertions.sort(([a], [b]) => b - a);
  return insertions.reduce((text, [at, inserted]) => text.slice(0, at) + inserted + text.slice(at), code);
}

export class LoopGuard {
  private laps = 0;
  private startMs = 0;
  private sampled = 0;
  private readonly lapsByLine = new Map<number, number>();

  constructor(private readonly onEndless: (line: number) => void) {}

  /** Call it before each call into the driver. */
  reset(): void {
    this.laps = this.sampled = 0;
    this.lapsByLine.clear();
    this.startMs = performance.now();
  }

  readonly lap = (line: number): void => {
    if (++this.laps < MOST_LAPS) return;
    if (this.sampled === 0 && (this.laps % 1024 > 0 || performance.now() - this.startMs < MOST_MS)) return;
    this.lapsByLine.set(line, (this.lapsByLine.get(line) ?? 0) + 1);
    // Loops around the endless one no longer go round, and those inside it go round more often.
    if (++this.sampled === SAMPLED_LAPS) this.onEndless([...this.lapsByLine].sort(([, a], [, b]) => a - b)[0][0]);
  };
}
