// Someone else's driver, inside an x86 machine that has no network card, no disk and no file of this host.

import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildImage } from "../../image/index.ts";
import type { V86Machine } from "../../machines/v86/index.ts";
import { startV86 } from "../../machines/v86/node.ts";
import type { LabTest } from "../core/lab.ts";
import type { Host, Steps } from "../core/protocol.ts";
import type { TestResult } from "../core/results.ts";
import { type TrialOptions, trial } from "../core/trial.ts";
import { type Compiled, locator } from "./compile.ts";
import { CALLS, MAILBOX_PORT, REPLY_BYTES, ReplyKind, Slot } from "./mailbox.ts";

const MEMORY_MIB = 32;
const MOST_TEXT_BYTES = 8192;
/** What QuickJS calls code that came from `eval`. */
const SCRIPT_NAME = "<input>";
/** Calls are a sign of life only up to this many in a turn. */
const MOST_CALLS_PER_TURN = 200_000;

/** How much CPU time the guest may use without a sign of life. Translating its code counts too. */
const PATIENCE_MS = 4000;

const cpuMs = (): number => Object.values(process.cpuUsage()).reduce((user, system) => user + system) / 1000;

let image: Promise<Uint8Array> | undefined;

async function buildGuest(): Promise<Uint8Array> {
  const entry = fileURLToPath(new URL(`guest${extname(import.meta.url)}`, import.meta.url));
  const { outputFiles } = await build({ entryPoints: [entry], bundle: true, write: false, target: "es2023" });
  return buildImage({ code: outputFiles[0].text });
}

/** The test has no result, since the machine or the test itself broke down. The message is for the student. */
export class Breakdown extends Error {}

/** The guest has shown no sign of life for `PATIENCE_MS`. */
export class EndlessLoop extends Breakdown {}

interface Trial {
  readonly steps: Steps<TestResult>;
  readonly resolve: (result: TestResult) => void;
  readonly reject: (error: Breakdown) => void;
}

/** One machine. Each submission finds it as it was at power-on. */
export class IsolatedDriver {
  private machine!: V86Machine;
  private rewind!: () => void;
  private compiled!: Compiled;
  private host: Host | undefined;
  private current: Trial | undefined;
  private calls = 0;
  private alive = false;
  private lastWords = "";

  /** `onProgress` is called for as long as the guest shows signs of life. */
  private constructor(private readonly onProgress: () => void) {}

  static async start(onProgress: () => void): Promise<IsolatedDriver> {
    const driver = new IsolatedDriver(onProgress);
    image ??= buildGuest();
    const debugPorts = new Map([[MAILBOX_PORT, (address: number) => driver.serve(address >>> 0)]]);
    const options = { cards: [], memoryMib: MEMORY_MIB, debugPorts, paused: true };
    const machine = await startV86({ multiboot: await image }, options);
    driver.machine = machine;
    driver.rewind = machine.checkpoint();
    machine.onConsole((bytes) => {
      driver.lastWords = (driver.lastWords + Buffer.from(bytes).toString()).slice(-200);
    });
    machine.exited.then(({ message }) => {
      const why = driver.lastWords.trim() || message || "it was told to";
      driver.current?.reject(new Breakdown(`the machine stopped: ${why}`));
    });
    return driver;
  }

  /** Boots anew, with this driver. */
  load(compiled: Compiled): void {
    this.rewind();
    this.compiled = compiled;
    this.lastWords = "";
  }

  get stopped(): boolean {
    return this.machine.exit !== undefined;
  }

  async grade(test: LabTest, options: Pick<TrialOptions, "seeds" | "onRun">): Promise<TestResult> {
    const steps = trial(test, { ...options, remote: true, locate: locator(this.compiled, SCRIPT_NAME) }, (host) => {
      this.host = host;
    });
    let aliveMs = cpuMs();
    const watch = setInterval(() => {
      if (this.alive) aliveMs = cpuMs();
      else if (cpuMs() - aliveMs > PATIENCE_MS) this.current?.reject(new EndlessLoop());
      this.alive = false;
    }, 100);
    try {
      return await new Promise((resolve, reject) => {
        this.current = { steps, resolve, reject };
        this.machine.resume();
      });
    } finally {
      clearInterval(watch);
      this.machine.pause();
    }
  }

  private next(): object | number | undefined {
    const { current } = this;
    this.calls = 0;
    try {
      const step = current?.steps.next();
      if (step && !step.done) return step.value.do === "call" ? step.value.id : step.value;
      if (step) current?.resolve(step.value);
    } catch (error) {
      current?.reject(new Breakdown(`the test could not go on with what the driver gave it (${error})`));
    }
    this.current = this.host = undefined;
    return undefined;
  }

  private bytesAt(address: number, sizeBytes: number): Uint8Array {
    const whole = Number.isInteger(address) && Number.isInteger(sizeBytes) && sizeBytes >= 0;
    const bytes = whole ? this.machine.ram(address, sizeBytes) : undefined;
    if (!bytes) throw new RangeError("those bytes are not in memory");
    return bytes;
  }

  /** All that is read here is the submission's to forge. */
  private serve(address: number): void {
    const bytes = address % 8 === 0 ? this.machine.ram(address, 8 * Slot.Count) : undefined;
    if (!bytes) return;
    if (++this.calls < MOST_CALLS_PER_TURN) {
      this.alive = true;
      this.onProgress();
    }
    const mailbox = new Float64Array(bytes.buffer, bytes.byteOffset, Slot.Count);
    const reply = (kind: ReplyKind, value: number): void => mailbox.set([kind, value], Slot.ReplyKind);
    const replyText = (kind: ReplyKind, text: string): void => {
      const room = this.machine.ram(mailbox[Slot.ReplyAddress] >>> 0, REPLY_BYTES);
      reply(kind, room ? new TextEncoder().encodeInto(text, room).written : 0);
    };
    try {
      const result = this.call(mailbox);
      if (result === undefined) reply(ReplyKind.Nothing, 0);
      else if (typeof result === "number" || typeof result === "boolean") reply(ReplyKind.Number, Number(result));
      else replyText(ReplyKind.Json, JSON.stringify(result));
    } catch (error) {
      replyText(ReplyKind.Error, (error as Error).message);
    }
  }

  private call(mailbox: Float64Array): unknown {
    const [number, a, b, c, address, sizeBytes] = mailbox;
    const [name, first] = CALLS[number];
    if (name === "source") return this.compiled.code;
    if (name === "next") return this.next();
    if (!this.host) throw new RangeError("the test has ended");
    const method = this.host[name] as (...values: unknown[]) => unknown;
    if (first === "none") return method(a, b, c);
    const bytes = this.bytesAt(address, sizeBytes);
    if (first === "bytes") return method(bytes, a);
    if (first === "kept bytes") return method(() => this.bytesAt(address, sizeBytes), a);
    const text = new TextDecoder().decode(bytes.subarray(0, MOST_TEXT_BYTES));
    return first === "text" ? method(text, a) : method(...text.split("\0", 2));
  }
}
