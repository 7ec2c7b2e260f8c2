import { realpathSync } from "node:fs";
import { dirname, isAbsolute, posix, relative, sep } from "node:path";

/** The guest's working directory. */
const GUEST_ROOT = "/app";

export const withSlashes = (path: string): string => path.split(sep).join("/");

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** Where the host's files appear in the guest, so that an app's paths work as they do under `node APP`. */
export class Layout {
  /** The host's folder that becomes the guest's working directory. */
  readonly root: string;

  constructor(readonly entry: string) {
    const current = realpathSync(".");
    this.root = isInside(current, entry) ? current : dirname(entry);
  }

  guestPath(hostPath: string): string {
    const way = withSlashes(relative(this.root, hostPath)).replace(/^\.\.\/.*?(?=node_modules\/)/, "");
    return posix.join(GUEST_ROOT, way).normalize("NFC");
  }
}
