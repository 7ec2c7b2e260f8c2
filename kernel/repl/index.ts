/** The program of an image that was given no app: a JavaScript prompt on the serial console. */
import { listenToConsole } from "../console-input.ts";
import { lastResort } from "../fatal.ts";
import { inspector } from "../format.ts";
import { currentPlatform } from "../platform.ts";
import { guestProcess } from "../process.ts";
import { HELP, installContext } from "./context.ts";
import { LineEditor } from "./line-editor.ts";
import { rewriteInput } from "./rewrite.ts";
import "../web/on-demand/compression.ts";
import "../web/on-demand/crypto.ts";
import "../web/on-demand/fetch.ts";
import "../web/on-demand/websocket.ts";

const { writeConsole } = currentPlatform();

const INTERRUPT = "\x03";
/** What can be typed ahead while a line is awaited. */
const MAX_TYPED_AHEAD = 1 << 20;

const evaluateGlobally: (script: string) => Promise<{ value?: unknown }> = Reflect.get(globalThis, "eval");

const editor = new LineEditor({ write: writeConsole, onLine, onInterrupt, onEnd, complete });
const decoder = new TextDecoder();
/** The lines so far of an unfinished statement. */
let unfinished = "";
/** The evaluation that the prompt waits for. */
let running: Promise<unknown> | undefined;
let typedAhead = "";

function onLine(line: string): void {
  const command = unfinished === "" ? line.trim() : undefined;
  if (command === ".exit") guestProcess.exit();
  if (command === ".help") writeConsole(HELP);
  else if (command !== "") {
    try {
      const script = rewriteInput(unfinished + line);
      unfinished = script === undefined ? `${unfinished}${line}\n` : "";
      if (script !== undefined) run(script);
    } catch (error) {
      unfinished = "";
      showError(error);
    }
  }
  if (!running) editor.prompt(unfinished === "" ? "> " : "... ");
}

function run(script: string): void {
  const evaluation = evaluateGlobally(script)
    .then(({ value }) => {
      if (running !== evaluation) return;
      Reflect.set(globalThis, "_", value);
      writeConsole(`${inspector().inspect(value)}\n`);
    })
    .catch(showError)
    .then(() => {
      if (running !== evaluation) return;
      running = undefined;
      editor.prompt("> ");
      takeTyped();
    });
  running = evaluation;
}

function showError(error: unknown): boolean {
  // Its stack would show only the prompt's own code.
  writeConsole(`Uncaught ${error instanceof Error ? error : inspector().inspect(error)}\n`);
  return true;
}

function onInterrupt(): void {
  running = undefined;
  unfinished = "";
  writeConsole("^C\n");
  editor.prompt("> ");
}

function onEnd(): void {
  writeConsole("\n");
  guestProcess.exit();
}

/** Follows only dotted names, so that completing calls no function. */
function complete(text: string): { word: string; names: string[] } {
  const path = (/[\w$.]*$/.exec(text) as string[])[0].split(".");
  const word = path.pop() as string;
  const names = new Set<string>();
  try {
    let object = path.reduce((owner: object, name) => Reflect.get(Object(owner), name), globalThis);
    for (
      ;
      object !== null && object !== undefined && object !== Object.prototype;
      object = Object.getPrototypeOf(object)
    ) {
      for (const name of Object.getOwnPropertyNames(object))
        if (name.startsWith(word) && /^[a-z$]/i.test(name)) names.add(name);
    }
  } catch {
    // A getter on the way threw, so there is nothing to offer.
  }
  return { word, names: [...names].sort() };
}

function takeTyped(): void {
  let taken = 0;
  for (const character of typedAhead) {
    if (running) break;
    taken += character.length;
    editor.type(character);
  }
  typedAhead = typedAhead.slice(taken);
}

installContext();
lastResort.uncaughtException = showError;
writeConsole('Barewire. Type ".help" for what is at hand.\n');
editor.prompt("> ");
listenToConsole((bytes) => {
  const text = decoder.decode(bytes, { stream: true });
  if (running && text.includes(INTERRUPT)) {
    typedAhead = text.slice(text.indexOf(INTERRUPT) + 1);
    onInterrupt();
  } else if (typedAhead.length < MAX_TYPED_AHEAD) typedAhead += text;
  takeTyped();
});
