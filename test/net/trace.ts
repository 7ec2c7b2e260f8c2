/**
 * Timed traces on virtual time. Each line is a time in milliseconds, then one step:
 *
 *     0     connect                     a call
 *     +0    > S 0:0 mss=1460            a packet that must leave at that time
 *     +10   < S. 0:0 ack=1              a packet that arrives
 *     +0    ! connected                 an event that the user must get at that time
 *     +0    ? state=ESTABLISHED         a look at the subject
 *     +500  idle                        time passes
 *
 * A time is absolute (`100`), relative to the line before (`+10`), a range (`+10~20`), whenever it comes (`*`), or in
 * the same batch as the line before, with no poll in between (`&`). `#` starts a comment.
 *
 * An expectation spells out only the words that matter: each must be among the words of what happened, and `-name`
 * means that there is no word `name` or `name=…`. A packet or event that no line expects fails the trace.
 */

/** What a trace drives. */
export interface Subject {
  /** The trace moves it. */
  nowMs: number;
  /** The subject appends `> …` for each packet that it sends, and `! …` for each event. */
  readonly outputs: string[];
  /** Does what is due, and returns when it next wants to run. */
  poll(): number;
  /** Takes the text after `<`. */
  inject(packet: string): void;
  call(name: string, argument: string): void;
  /** The words that `?` is matched against. */
  inspect(): string;
}

const TOLERANCE_MS = 0.01;

/** How far `*` waits. */
const HORIZON_MS = 3_600_000;

/** The `name=value` words of `text`. A word without a value maps to the empty string. */
export const fieldsOf = (text: string): Record<string, string> =>
  Object.fromEntries(wordsOf(text).map((word) => [word.split("=")[0], word.split("=").slice(1).join("=")]));

const wordsOf = (text: string) => text.split(/\s+/).filter(Boolean);

function matches(expected: string, actual: string): boolean {
  const words = wordsOf(actual);
  const fields = fieldsOf(actual);
  return wordsOf(expected).every((word) => (word[0] === "-" ? !(word.slice(1) in fields) : words.includes(word)));
}

/** Plays `script`. It may be called again on the same subject, to go on from there. */
export function runTrace(subject: Subject, script: string): void {
  const { outputs } = subject;
  const log: string[] = [];
  const note = (text: string) => log.push(`${String(Number(subject.nowMs.toFixed(3))).padEnd(9)} ${text}`);

  /** Stops early at the first output. */
  function advance(untilMs: number): void {
    for (let polls = 0; ; polls++) {
      const nextMs = subject.poll();
      if (outputs.length > 0) return;
      if (nextMs > untilMs) break;
      if (polls > 100_000) throw new Error("the subject never rests");
      subject.nowMs = Math.max(subject.nowMs, nextMs);
    }
    subject.nowMs = Math.max(subject.nowMs, untilMs);
  }

  function expectSilence(untilMs: number): void {
    advance(untilMs);
    if (outputs.length > 0) throw new Error("nothing should have happened");
  }

  function expectOutput(step: string, fromMs: number, toMs: number): void {
    advance(toMs + TOLERANCE_MS);
    // Packets keep their order, and so do events; the order between the two is free.
    const index = outputs.findIndex((output) => output[0] === step[0]);
    if (index < 0) throw new Error("it did not happen");
    if (subject.nowMs < fromMs - TOLERANCE_MS) throw new Error(`nothing should have happened before ${fromMs}`);
    if (!matches(step, outputs[index])) throw new Error("something else happened");
    note(outputs.splice(index, 1)[0]);
  }

  function play(line: string): void {
    const [time, verb, ...rest] = wordsOf(line);
    const argument = rest.join(" ");
    const [from, to = from] = time === "*" ? [0, HORIZON_MS] : time === "&" ? [0] : time.split("~").map(Number);
    if (Number.isNaN(from + to) || verb === undefined) throw new Error("a line is a time and a step");
    const baseMs = /^\d/.test(time) ? 0 : subject.nowMs;
    if (verb === ">" || verb === "!") {
      expectOutput(`${verb} ${argument}`, baseMs + from, baseMs + to);
      return;
    }
    if (time !== "&") expectSilence(baseMs + from);
    note(`${verb} ${verb === "?" ? subject.inspect() : argument}`);
    if (verb === "<") subject.inject(argument);
    else if (verb === "?") {
      if (!matches(argument, subject.inspect())) throw new Error("the state differs");
    } else if (verb !== "idle") subject.call(verb, argument);
  }

  let current = "";
  try {
    for (const line of script.split("\n")) {
      current = line.replace(/#.*/, "").trim();
      if (current !== "") play(current);
    }
    current = "the end";
    expectSilence(subject.nowMs);
  } catch (cause) {
    for (const output of outputs.slice(0, 12)) note(`${output}   (not matched)`);
    const error = new Error(`at "${current}": ${(cause as Error).message}\n${log.slice(-24).join("\n")}`, { cause });
    // uvu prints both the message and the stack, which would repeat it.
    error.stack = `\n${error.stack?.slice(error.stack.indexOf("\n    at "))}`;
    throw error;
  }
}
