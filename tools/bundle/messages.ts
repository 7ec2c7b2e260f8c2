import { relative, resolve } from "node:path";
import type { Message } from "esbuild";
import { PRELUDE_END } from "./sources.ts";

const MAX_MESSAGES = 5;
const MAX_EXCERPT = 160;

/** The bundler's errors, each with its file, line and the line's text. Their paths are relative to `folder`. */
export function describeMessages(messages: readonly Message[], folder: string): string {
  const shown = messages.slice(0, MAX_MESSAGES).map((message) => describe(message, folder));
  if (messages.length > MAX_MESSAGES) shown.push(`and ${messages.length - MAX_MESSAGES} more errors`);
  return shown.join("\n");
}

/** The bundler's words, and ours for them. */
const REWORDINGS: readonly { pattern: RegExp; text: string }[] = [
  { pattern: /^Could not resolve ("[^./].*")$/, text: "cannot find $1; is the package installed?" },
  { pattern: /^Could not resolve (".*")$/, text: "cannot find $1" },
  { pattern: /^No matching export in ("node:.*") for import (".*")$/, text: "the guest's $1 has no $2" },
  { pattern: /^Import (".*") will always be undefined .* in ("node:.*")$/, text: "the guest's $2 has no $1" },
  {
    pattern: /^No loader is configured for ".node" files: (.*)$/,
    text: "$1 is a native addon, which the guest cannot run",
  },
  { pattern: /^No loader is configured for ".*" files: (.*)$/, text: "$1 is not a module; pack it with --assets" },
  { pattern: / with the "esm" output format due to strict mode$/, text: ": all code in the guest is in strict mode" },
];

function describe({ text, location }: Message, folder: string): string {
  const cause = REWORDINGS.reduce((words, rewording) => words.replace(rewording.pattern, rewording.text), text);
  if (!location) return cause;
  const { lineText } = location;
  const preludeLength =
    location.line === 1 && lineText.includes(PRELUDE_END) ? lineText.indexOf(PRELUDE_END) + PRELUDE_END.length : 0;
  // The bundler counts columns in bytes.
  const before = Buffer.from(lineText).subarray(0, location.column).toString().slice(preludeLength);
  const start = Math.max(0, before.length - MAX_EXCERPT / 2);
  const excerpt = lineText.slice(preludeLength).slice(start, start + MAX_EXCERPT);
  const caret = `${before.slice(start).replace(/[^\t]/g, " ")}^`;
  const file = relative(".", resolve(folder, location.file));
  return `${file}:${location.line}:${before.length + 1}: ${cause}\n    ${excerpt}\n    ${caret}`;
}

/** A warning in one line, with its place. */
export const describeWarning = (message: Message, folder: string): string => describe(message, folder).split("\n")[0];
