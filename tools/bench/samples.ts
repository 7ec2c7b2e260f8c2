/** Taking samples in turns, and printing them. A machine's speed drifts, so only ratios within one run mean anything. */

export type Samples = Readonly<Record<string, readonly number[]>>;

export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Measures each subject once in every round, and reverses their order from one round to the next. */
export async function alternate<Subject extends { readonly name: string }, Result>(
  rounds: number,
  subjects: readonly Subject[],
  measure: (subject: Subject) => Promise<Result>,
): Promise<Record<string, Result[]>> {
  const results = Object.fromEntries(subjects.map(({ name }) => [name, [] as Result[]]));
  for (let round = 0; round < rounds; round++) {
    for (const subject of round % 2 ? subjects.toReversed() : subjects)
      results[subject.name].push(await measure(subject));
  }
  return results;
}

export async function repeat(rounds: number, measure: () => Promise<number> | number): Promise<number[]> {
  const values: number[] = [];
  while (values.length < rounds) values.push(await measure());
  return values;
}

/** One number out of each result. */
export const pick = <Result>(results: Record<string, Result[]>, part: (result: Result) => number): Samples =>
  Object.fromEntries(Object.entries(results).map(([name, list]) => [name, list.map(part)]));

const figure = (value: number): string =>
  value.toLocaleString("en", value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

/** A line for each subject: its median, its spread and, after the first, how many times better the first is. */
export function formatSamples(title: string, better: "higher" | "lower", samples: Samples): string {
  const [[firstName, firstValues]] = Object.entries(samples);
  const lines = Object.entries(samples).map(([name, values]) => {
    const ratio = median(firstValues) / median(values);
    const spread = values.length > 1 ? `${figure(Math.min(...values))} to ${figure(Math.max(...values))}` : "";
    const verdict = name === firstName ? "" : `${firstName}: ${(better === "higher" ? ratio : 1 / ratio).toFixed(2)}x`;
    return `  ${name.padEnd(34)}${figure(median(values)).padStart(10)}   ${spread.padEnd(24)}${verdict}`.trimEnd();
  });
  return [`${title} (${better} is better)`, ...lines, ""].join("\n");
}

export const report = (...args: Parameters<typeof formatSamples>): void => console.log(formatSamples(...args));

/** How much to measure. */
export interface Effort {
  readonly rounds: number;
  readonly warmUpSeconds: number;
  readonly loadSeconds: number;
  readonly bulkMib: number;
}
