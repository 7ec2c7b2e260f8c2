/** What the workbench keeps in the browser. Each value is JSON with a format version. */

const FORMAT = 1;

/** Copies of the workbench on one host, as for two courses, keep theirs apart. */
export const storageKey = (name: string): string => `barewire:${new URL(".", location.href).pathname}:${name}`;

/** Undefined if nothing is kept. What is damaged comes back as it is, to be salvaged. Throws for a newer format. */
export function recall(name: string): string | undefined {
  let text: string | null;
  try {
    text = localStorage.getItem(storageKey(name));
  } catch {
    return undefined;
  }
  if (text === null) return undefined;
  let stored: { format?: unknown; value?: unknown } | null = null;
  try {
    stored = JSON.parse(text);
  } catch {}
  if (stored?.format === FORMAT && typeof stored.value === "string") return stored.value;
  if (Number(stored?.format) > FORMAT) throw new Error(`${name} is stored in format ${stored?.format}`);
  return text;
}

/** For settings, whose loss does no harm. */
export function recallSetting(name: string): string | undefined {
  try {
    return recall(name);
  } catch {
    return undefined;
  }
}

/** False if the browser refuses, as when its storage is full or turned off. */
export function keep(name: string, value: string): boolean {
  try {
    localStorage.setItem(storageKey(name), JSON.stringify({ format: FORMAT, value }));
    return true;
  } catch {
    return false;
  }
}
