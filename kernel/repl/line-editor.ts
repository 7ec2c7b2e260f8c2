export interface EditorHost {
  write(text: string): void;
  onLine(line: string): void;
  /** Ctrl-C. */
  onInterrupt(): void;
  /** Ctrl-D on an empty line. */
  onEnd(): void;
  /** The last word of `text`, and the names that start with it. */
  complete(text: string): { readonly word: string; readonly names: readonly string[] };
}

const MAX_HISTORY = 200;
const MAX_LINE_LENGTH = 65_536;
const ESCAPE = "\x1b";
/** What follows ESC when a key sends several characters (ECMA-48 §5.4). */
const SEQUENCE = /^(?:\[[\d;]*[^\d;]|O.|[^[O])$/s;

/** Each sequence as the control character that does the same. */
const KEYS: Readonly<Record<string, string | undefined>> = {
  "[A": "\x10",
  OA: "\x10",
  "[B": "\x0e",
  OB: "\x0e",
  "[C": "\x06",
  OC: "\x06",
  "[D": "\x02",
  OD: "\x02",
  "[H": "\x01",
  OH: "\x01",
  "[1~": "\x01",
  "[F": "\x05",
  OF: "\x05",
  "[4~": "\x05",
};

/** Edits one line on a serial terminal, with Emacs's keys. It moves by backspace alone, so any terminal will do. */
export class LineEditor {
  private promptText = "";
  /** The characters on each side of the cursor. */
  private before: string[] = [];
  private after: string[] = [];
  private readonly history: string[] = [];
  private historyIndex = 0;
  private sequence: string | undefined;
  private lastKey = "";

  constructor(private readonly host: EditorHost) {}

  prompt(text: string): void {
    this.promptText = text;
    this.before = [];
    this.after = [];
    this.historyIndex = this.history.length;
    this.host.write(text);
  }

  type(character: string): void {
    const { lastKey } = this;
    this.lastKey = character;
    if (this.sequence !== undefined) {
      const sequence = this.sequence + character;
      this.sequence = SEQUENCE.test(sequence) || sequence.length > 16 ? undefined : sequence;
      if (sequence === "[3~") this.erase(0, 1);
      else if (KEYS[sequence]) this.press(KEYS[sequence]);
    } else if (character === ESCAPE) this.sequence = "";
    else if (character !== "\n" || lastKey !== "\r") this.press(character);
  }

  private press(key: string): void {
    const { before, after, host } = this;
    const actions: Record<string, (() => void) | undefined> = {
      "\r": () => this.submit(),
      "\n": () => this.submit(),
      "\t": () => this.complete(),
      "\b": () => this.erase(1, 0),
      "\x7f": () => this.erase(1, 0),
      "\x01": () => this.move(-before.length),
      "\x02": () => this.move(-1),
      "\x03": () => host.onInterrupt(),
      "\x04": () => (before.length + after.length === 0 ? host.onEnd() : this.erase(0, 1)),
      "\x05": () => this.move(after.length),
      "\x06": () => this.move(1),
      "\x0b": () => this.erase(0, after.length),
      "\x0e": () => this.recall(1),
      "\x10": () => this.recall(-1),
      "\x15": () => this.erase(before.length, 0),
      "\x17": () => this.erase([...(/\S*\s*$/.exec(before.join("")) as string[])[0]].length, 0),
    };
    if (actions[key]) actions[key]();
    else if (key >= " ") this.insert(key);
  }

  private insert(text: string): void {
    if (this.before.length + this.after.length >= MAX_LINE_LENGTH) return;
    this.before.push(...text);
    this.host.write(text + this.after.join("") + "\b".repeat(this.after.length));
  }

  private move(distance: number): void {
    const { before, after } = this;
    if (distance < 0) {
      const passed = before.splice(distance);
      after.unshift(...passed);
      this.host.write("\b".repeat(passed.length));
    } else {
      const passed = after.splice(0, distance);
      before.push(...passed);
      this.host.write(passed.join(""));
    }
  }

  private erase(back: number, forward: number): void {
    const left = this.before.splice(Math.max(0, this.before.length - back)).length;
    const erased = left + this.after.splice(0, forward).length;
    const rest = this.after.join("") + " ".repeat(erased);
    this.host.write("\b".repeat(left) + rest + "\b".repeat(this.after.length + erased));
  }

  private recall(step: number): void {
    const index = this.historyIndex + step;
    if (index < 0 || index > this.history.length) return;
    this.historyIndex = index;
    this.erase(this.before.length, this.after.length);
    this.insert(this.history[index] ?? "");
  }

  private complete(): void {
    const typed = this.before.join("");
    // Pasted code is indented with these.
    if (typed.trim() === "") {
      this.insert(" ");
      return;
    }
    const { word, names } = this.host.complete(typed);
    if (names.length === 0) return;
    let common = names[0];
    while (!names.every((name) => name.startsWith(common))) common = common.slice(0, -1);
    if (common.length > word.length) this.insert(common.slice(word.length));
    else if (names.length > 1) {
      this.host.write(`\n${names.join("  ")}\n${this.promptText}${typed}`);
      this.insert("");
    }
  }

  private submit(): void {
    const line = this.before.join("") + this.after.join("");
    if (line.trim() !== "" && line !== this.history.at(-1)) this.history.push(line);
    if (this.history.length > MAX_HISTORY) this.history.shift();
    this.host.write("\n");
    this.host.onLine(line);
  }
}
