import { currentPlatform } from "./platform.ts";

const platform = currentPlatform();
const hooks: ((status: number) => void)[] = [];

/** Calls `hook` once when the program ends. The last hook added runs first. */
export function onExit(hook: (status: number) => void): void {
  hooks.push(hook);
}

/** Ends the program. A hook that throws or exits does not keep the others from running. */
export function exit(status: number): never {
  for (let hook = hooks.pop(); hook; hook = hooks.pop()) {
    try {
      hook(status);
    } catch (error) {
      platform.writeConsole(`while exiting: ${error instanceof Error ? error.stack : "a value was thrown"}\n`);
    }
  }
  return platform.exit(status);
}
