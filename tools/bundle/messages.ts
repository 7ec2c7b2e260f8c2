import { relative, resolve } from "node:path";
import type { Message } from "esbuild";

const MAX_MESSAGES = 5;
const MAX_EXCERPT = 160;

/** The bundler's errors, each with its file, line and the line's text. Their paths are relative to `folder`. */
export function describeMessages(messages: readonly Message[], folder: string): string {
  const shown = messages.slice(0, MAX_MESSAGES).map((message) => describe(message, folder));
  if (messages.length > MAX_MESSAGES) shown.push(`and ${messages.length - MAX_MESSAGES} more errors`);
  return shown.join("\n");
}

function describe({ text, location }: Message, folder: string): string {
  const cause = text.replace(/^Could not resolve ("[^.].*")$/, "cannot find $1; is the package installed?");
  if (!location) return cause;
  // The bundler counts columns in bytes.
  const before = Buffer.from(location.lineText).subarray(0, location.column).toString();
  const start = Math.max(0, before.length - MAX_EXCERPT / 2);
  const excerpt = location.lineText.slice(start, start + MAX_EXCERPT);
  const caret = `${before.slice(start).replace(/[^\t]/g, " ")}^`;
  const file = relative(".", resolve(folder, location.file));
  return `${file}:${location.line}:${before.length + 1}: ${cause}\n    ${excerpt}\n    ${caret}`;
}
