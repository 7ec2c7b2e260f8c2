import "./process.ts";
import { withMissing } from "./internal/missing.ts";

const path: typeof import("node:path") = require("path-browserify");

export const {
  basename,
  delimiter,
  dirname,
  extname,
  format,
  isAbsolute,
  join,
  normalize,
  parse,
  relative,
  resolve,
  sep,
} = path;
export const toNamespacedPath = (name: string): string => name;
export const posix = path;
export const win32 = withMissing(
  { sep: "\\", delimiter: ";" },
  "path.win32",
  "basename dirname extname format isAbsolute join normalize parse relative resolve",
);
export default Object.assign(path, { toNamespacedPath, win32 });
