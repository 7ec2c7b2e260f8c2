import { EventEmitter, on } from "node:events";
import type { Readable, Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { refuseOptions } from "./internal/errors.ts";

interface Options {
  readonly input: Readable;
  readonly output?: Writable;
  readonly prompt?: string;
}

/** Splits a stream into lines, as Node does when its output is no terminal. */
export class Interface extends EventEmitter {
  readonly input: Readable;
  readonly output: Writable | undefined;
  readonly terminal = false;
  closed = false;
  #prompt: string;
  #partial = "";
  #afterReturn = false;
  #answer: ((line: string) => void) | undefined;
  readonly #decoder = new StringDecoder();

  constructor(options: Options) {
    super();
    refuseOptions("readline.createInterface", options, ["terminal"]);
    this.input = options.input;
    this.output = options.output;
    this.#prompt = options.prompt ?? "> ";
    this.input.on("data", this.#onData).on("end", this.#onEnd).on("error", this.#onError).resume();
  }

  setPrompt(prompt: string): void {
    this.#prompt = prompt;
  }

  prompt(): void {
    this.output?.write(this.#prompt);
  }

  question(query: string, answer: (line: string) => void): void {
    this.output?.write(query);
    this.#answer = answer;
  }

  pause(): this {
    this.input.pause();
    return this;
  }

  resume(): this {
    this.input.resume();
    return this;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.input.off("data", this.#onData).off("end", this.#onEnd).off("error", this.#onError).pause();
    this.emit("close");
  }

  [Symbol.asyncIterator](): AsyncIterator<string> {
    const events = on(this, "line", { close: ["close"] });
    const close = (): void => this.close();
    return (async function* () {
      try {
        for await (const [line] of events) yield line;
      } finally {
        close();
      }
    })();
  }

  readonly #onData = (chunk: Buffer | string): void => {
    let text = this.#decoder.write(chunk);
    if (this.#afterReturn && text.startsWith("\n")) text = text.slice(1);
    this.#afterReturn = text.endsWith("\r");
    const lines = text.split(/\r\n|\n|\r/);
    lines[0] = this.#partial + lines[0];
    this.#partial = lines.pop() as string;
    for (const line of lines) this.#deliver(line);
  };

  readonly #onEnd = (): void => {
    if (this.#partial !== "") this.#deliver(this.#partial);
    this.close();
  };

  readonly #onError = (error: Error): boolean => this.emit("error", error);

  #deliver(line: string): void {
    const answer = this.#answer;
    this.#answer = undefined;
    if (answer) answer(line);
    else this.emit("line", line);
  }
}

export const createInterface = (first: Options | Readable, output?: Writable): Interface =>
  new Interface("input" in first ? first : { input: first, output });
