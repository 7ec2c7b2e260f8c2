/** `process.stdin`. It needs streams, so the bundler adds it only for a file that names it. */
import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import { listenToConsole } from "../../console-input.ts";

let stop: (() => void) | undefined;

function stopListening(): void {
  stop?.();
  stop = undefined;
}

function startListening(): void {
  // A paused stream still fills its buffer, which would keep the program alive.
  if (stdin.isPaused() && stdin.listenerCount("readable") === 0) return;
  stop ??= listenToConsole((bytes) => {
    if (!stdin.push(Buffer.from(bytes))) stopListening();
  });
}

const stdin = new Readable({ read: startListening });
stdin.on("pause", stopListening).on("close", stopListening).on("resume", startListening);
Object.assign(process, { stdin: Object.assign(stdin, { fd: 0 }) });
