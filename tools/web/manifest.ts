/** What differs from one copy of the workbench to the next. The page reads it first. */
export interface Manifest {
  readonly workbench: typeof MANIFEST_FORMAT;
  /** What to call the image. */
  readonly name: string;
  /** Its file in the site. */
  readonly image: string;
  readonly commandLine: string;
  readonly memoryMib: number;
  /** Every other file of the site, so that writing it again can clear away what is no longer used. */
  readonly files: readonly string[];
}

export const MANIFEST_FILE = "workbench.json";
export const MANIFEST_FORMAT = 1;

/** Rings small enough to number each descriptor, and to go round often. A later word of the command line overrides them. */
export const SMALL_RINGS = "e1000.rxring=32 e1000.txring=32";
