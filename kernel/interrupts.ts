import { currentPlatform } from "./platform.ts";

const { unmaskIrq } = currentPlatform();

/** By line. Each list is replaced, never changed, so a handler may remove itself while it runs. */
const handlers: (readonly (() => void)[])[] = new Array(16).fill([]);

/** Calls `handler` from the event loop when `line` fires, until the result is called. Lines can be shared. */
export function onIrq(line: number, handler: () => void): () => void {
  handlers[line] = [...handlers[line], handler];
  unmaskIrq(line);
  return () => {
    handlers[line] = handlers[line].filter((other) => other !== handler);
  };
}

/** Runs one line's handlers. A level-triggered line that is still asserted fires again on being unmasked. */
export function serviceIrq(line: number): void {
  const sharers = handlers[line];
  if (sharers.length === 0) return;
  try {
    for (let i = 0; i < sharers.length; i++) sharers[i]();
  } finally {
    unmaskIrq(line);
  }
}
