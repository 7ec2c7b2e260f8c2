export const formatCount = (count: number): string => count.toLocaleString("en-US");

export const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

export function formatBytes(count: number): string {
  if (count < 1000) return plural(count, "byte");
  const power = Math.min(Math.floor(Math.log10(count) / 3), 4);
  return `${(count / 1000 ** power).toFixed(1)} ${" kMGT"[power]}B`;
}

/** In seconds since power-on. */
export const formatTime = (timeNs: number): string => (timeNs / 1e9).toFixed(4);

export const formatMs = (durationMs: number): string => `${durationMs.toFixed(durationMs < 10 ? 1 : 0)} ms`;

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** A class attribute, of the names that are given. */
export const classes = (...names: (string | false | undefined)[]): string => names.filter(Boolean).join(" ");
