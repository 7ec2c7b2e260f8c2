/** Where each line of the bundle came from. It is searched as it is, so an error costs no decoding. */
export interface LineTable {
  /** Runs of lines from one file, in order: a run starts at the zero-based `firstLines[i]` and is from `files[i]`. */
  readonly firstLines: readonly number[];
  readonly files: readonly string[];
  /** One code unit for each line of the bundle: its line in the source, or 0 if that is not known. */
  readonly lines: string;
  /** The source's name of each function that the bundler renamed. */
  readonly functionNames?: Readonly<Record<string, string>>;
}

export interface SourceLine {
  readonly file: string;
  readonly line: number;
}

/** `bundleLine` and the result count from 1. */
export function findSourceLine(table: LineTable, bundleLine: number): SourceLine | undefined {
  const line = table.lines.charCodeAt(bundleLine - 1);
  if (!line) return undefined;
  return { file: table.files[table.firstLines.findLastIndex((first) => first < bundleLine)], line };
}
