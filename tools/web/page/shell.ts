/** State that both views share. */
import { effect, signal } from "@preact/signals";
import { keep, recallSetting } from "./storage.ts";

/** A message about something that went wrong, shown until it is dismissed. */
export const notice = signal<string | undefined>(undefined);

export function complain(error: unknown): void {
  const message = error instanceof Error ? error.message : String(error);
  notice.value = /[.!?]$/.test(message) ? message : `${message}.`;
}

/** `#lab` and `#lab/3` are the labs; anything else is the machine. */
export const route = signal(location.hash);
addEventListener("hashchange", () => {
  route.value = location.hash;
});

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const isDarkNow = (): boolean => (recallSetting("theme") ?? (systemIsDark.matches ? "dark" : "light")) === "dark";

export const isDark = signal(isDarkNow());
systemIsDark.addEventListener("change", () => {
  isDark.value = isDarkNow();
});
effect(() => {
  document.documentElement.dataset.theme = isDark.value ? "dark" : "light";
});

export function toggleTheme(): void {
  isDark.value = !isDark.value;
  keep("theme", isDark.value ? "dark" : "light");
}

/** The style sheet sizes everything from this, and it grows with the screen. */
const measureRem = (): number => Number.parseFloat(getComputedStyle(document.documentElement).fontSize);
export const remPx = signal(measureRem());
addEventListener("resize", () => {
  remPx.value = measureRem();
});
