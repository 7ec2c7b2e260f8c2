import { type FSWatcher, statSync, watch } from "node:fs";
import { dirname, join, sep } from "node:path";
import { isSourceFile } from "../app.ts";

/** An editor's save, or a linker's output, is several events. */
const SETTLE_MS = 100;

/** Waits for files to change. It watches their folders, since editors save by putting a new file in the old one's place. */
export class Watcher {
  private readonly folders = new Map<string, FSWatcher>();
  private files = new Set<string>();
  private wholeFolders = new Set<string>();
  private anySource = false;
  private timer: NodeJS.Timeout | undefined;

  /** `outputs` are the run's own files, which are no reason to boot again. */
  constructor(
    private readonly outputs: readonly string[],
    private readonly onChange: (path: string) => void,
  ) {}

  /** Paths are absolute. After a failed build, what is missing is not among them, so any source file near them counts. */
  follow(paths: readonly string[], buildFailed: boolean): void {
    const own = paths.filter((path) => !path.includes(`${sep}node_modules${sep}`));
    this.files = new Set(own);
    this.wholeFolders = new Set(own.filter((path) => statSync(path, { throwIfNoEntry: false })?.isDirectory()));
    this.anySource = buildFailed;
    for (const folder of [...own.map(dirname), ...this.wholeFolders]) this.watchFolder(folder);
  }

  close(): void {
    clearTimeout(this.timer);
    for (const watcher of this.folders.values()) watcher.close();
  }

  private watchFolder(folder: string): void {
    if (this.folders.has(folder)) return;
    try {
      const watcher = watch(folder, { recursive: this.wholeFolders.has(folder) }, (_, name) => {
        if (name) this.onEvent(folder, join(folder, name));
      });
      this.folders.set(
        folder,
        watcher.on("error", () => this.folders.delete(folder)),
      );
    } catch (error) {
      // The build reports a folder that is not there.
      if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
    }
  }

  private onEvent(folder: string, path: string): void {
    const matters = this.files.has(path) || this.wholeFolders.has(folder) || (this.anySource && isSourceFile(path));
    if (!matters || this.outputs.includes(path)) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(this.onChange, SETTLE_MS, path);
  }
}
