/** A file or folder that was packed with `--assets`. A folder has neither offset nor size. */
export interface AssetEntry {
  /** Absolute, in Unicode's composed form. */
  readonly path: string;
  readonly modifiedMs: number;
  /** Where the file starts in `Platform.assets`. */
  readonly offset?: number;
  readonly sizeBytes?: number;
}
