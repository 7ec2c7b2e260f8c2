const KEPT_CHARACTERS = 4 * 2 ** 20;

interface Reader {
  readonly pattern: RegExp;
  resolve(match: RegExpExecArray): void;
}

/** What a guest has printed, and who waits for more. */
export class ConsoleLog {
  /** Without carriage returns. */
  text = "";
  private unread = "";
  private readonly decoder = new TextDecoder();
  private readonly readers = new Set<Reader>();

  add(bytes: Uint8Array): void {
    const added = this.decoder.decode(bytes, { stream: true }).replaceAll("\r", "");
    this.text = bounded(this.text + added);
    this.unread = bounded(this.unread + added);
    this.serve();
  }

  /** The first match after the last one. An aborted `signal` gives up, and the promise then never settles. */
  find(wanted: string | RegExp, signal: AbortSignal): Promise<RegExpExecArray> {
    const pattern =
      typeof wanted === "string"
        ? new RegExp(wanted.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"))
        : new RegExp(wanted.source, wanted.flags.replace(/[gy]/g, ""));
    return new Promise((resolve) => {
      const reader = { pattern, resolve };
      signal.addEventListener("abort", () => this.readers.delete(reader));
      this.readers.add(reader);
      this.serve();
    });
  }

  lastLines(count: number): string[] {
    return this.text === ""
      ? []
      : this.text
          .slice(-count * 400)
          .trimEnd()
          .split("\n")
          .slice(-count);
  }

  /** Readers that wait together all see the same text. */
  private serve(): void {
    let readTo = 0;
    for (const reader of this.readers) {
      const match = reader.pattern.exec(this.unread);
      if (!match) continue;
      readTo = Math.max(readTo, match.index + match[0].length);
      this.readers.delete(reader);
      reader.resolve(match);
    }
    this.unread = this.unread.slice(readTo);
  }
}

const bounded = (text: string): string => (text.length > 2 * KEPT_CHARACTERS ? text.slice(-KEPT_CHARACTERS) : text);
