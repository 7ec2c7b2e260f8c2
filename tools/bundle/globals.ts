/**
 * Globals that enter a bundle only if one of its files names them. Each `file` installs its own, and is evaluated just
 * before a file that matches. A match in a string costs some size and nothing else. The bundler's `inject` would be
 * exact, but it keeps what no file uses once modules load lazily.
 */
const ON_DEMAND: readonly { readonly pattern: RegExp; readonly file: string }[] = [
  { pattern: /\bBuffer\b/, file: "kernel/node/buffer.ts" },
  // The kernel's own `process` has these few.
  {
    pattern: /\bprocess\b(?!\.(?:env|exit|exitCode|nextTick|uptime|memoryUsage)\b(?!\.rss))/,
    file: "kernel/node/process.ts",
  },
  {
    pattern: /\bprocess\w*(?:\.default)?\.stdin\b|\bstdin\b[^\n;]{0,200}\bprocess\b/,
    file: "kernel/node/internal/stdin.ts",
  },
  // Nearly every app defines a `fetch`, as a method or a property, and that is no use of the global.
  {
    pattern:
      /\bEventSource\b|\bfetch\b(?!\s*\([^()]*\)\s*(?::\s*(?:Promise<)?Response>?\s*)?\{|:\s*(?:async\b|function\b|\(|\w+\s*=>))/,
    file: "kernel/web/on-demand/fetch.ts",
  },
  // Not a global: the option of `serve`. A module's name or a member of one is no use of it.
  { pattern: /(?<!["':_-])\btls\b(?!\.)|["']tls["']\s*[:\]]/, file: "kernel/web/on-demand/https.ts" },
  { pattern: /\bWebSocket\b/, file: "kernel/web/on-demand/websocket.ts" },
  { pattern: /\b(?:crypto|Crypto|SubtleCrypto|CryptoKey)\b/, file: "kernel/web/on-demand/crypto.ts" },
  { pattern: /\b(?:C|Dec)ompressionStream\b/, file: "kernel/web/on-demand/compression.ts" },
  { pattern: /\.toLocale(?:Date|Time)?String\(/, file: "kernel/web/on-demand/locale.ts" },
];

/** The packages that the guest's own modules are made of. Those modules see to their needs. */
const OWN_LIBRARIES =
  /[\\/]node_modules[\\/](?:base64-js|buffer|events|ieee754|node-inspect-extracted|path-browserify|punycode|web-streams-polyfill|whatwg-url-minimum)[\\/]/;

const COMMENT_LINE = /^[ \t]*(?:\/\/|\* (?!.*\*\/)).*/gm;

/** The files, relative to the package's root, that the source file at `path` needs evaluated first. */
export function globalsNamedIn(path: string, text: string): string[] {
  if (OWN_LIBRARIES.test(path)) return [];
  const code = text.replace(COMMENT_LINE, "");
  return ON_DEMAND.filter(({ pattern }) => pattern.test(code)).map(({ file }) => file);
}
