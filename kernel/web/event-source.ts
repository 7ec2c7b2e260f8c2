/** The client side of server-sent events (HTML §9.2). */
import { defer } from "../loop.ts";
import { clearTimeout, setTimeout, type Timeout } from "../timers.ts";
import { AbortController } from "./abort.ts";
import { decodeLatin1, encodeText } from "./bytes.ts";
import { TextDecoder } from "./encoding.ts";
import { defineHandlers, Event, EventTarget, fire, MessageEvent } from "./events.ts";
import { fetch } from "./fetch/index.ts";
import { defineConstants, describeClass } from "./idl.ts";
import type { Response } from "./response.ts";
import { URL } from "./url.ts";

const enum State {
  Connecting,
  Open,
  Closed,
}

const DEFAULT_RETRY_MS = 3000;
const MAX_RETRY_MS = 2 ** 31 - 1;
const MAX_EVENT_LENGTH = 16 << 20;

export class EventSource extends EventTarget {
  readonly #url: string;
  readonly #withCredentials: boolean;
  readonly #closer = new AbortController();
  #state = State.Connecting;
  #retryMs = DEFAULT_RETRY_MS;
  #retryTimer: Timeout | undefined;
  #lastEventId = "";

  constructor(url: string | URL, init?: EventSourceInit | null) {
    super();
    if (!URL.canParse(url)) throw new DOMException(`${JSON.stringify(url)} is not an absolute URL`, "SyntaxError");
    this.#url = new URL(url).href;
    this.#withCredentials = Boolean(init?.withCredentials);
    this.#connect();
  }

  get url(): string {
    return this.#url;
  }

  get withCredentials(): boolean {
    return this.#withCredentials;
  }

  get readyState(): number {
    return this.#state;
  }

  close(): void {
    this.#state = State.Closed;
    clearTimeout(this.#retryTimer);
    this.#closer.abort();
  }

  async #connect(): Promise<void> {
    const headers: Record<string, string> = { accept: "text/event-stream", "cache-control": "no-cache" };
    if (this.#lastEventId !== "") headers["last-event-id"] = decodeLatin1(encodeText(this.#lastEventId));
    const { signal } = this.#closer;
    let retry: boolean;
    try {
      retry = await this.#listen(await fetch(this.#url, { headers, signal }));
    } catch {
      retry = true;
    }
    if (signal.aborted) return;
    if (retry) {
      this.#state = State.Connecting;
      this.#retryTimer = setTimeout(() => this.#connect(), this.#retryMs);
    } else this.close();
    fire(this, new Event("error"));
  }

  /** Resolves with whether to connect again. */
  async #listen(response: Response): Promise<boolean> {
    const { signal } = this.#closer;
    const isStream = /^text\/event-stream\s*(?:;|$)/i.test(response.headers.get("content-type") ?? "");
    if (response.status !== 200 || !isStream || signal.aborted) return false;
    this.#state = State.Open;
    fire(this, new Event("open"));

    const { origin } = new URL(response.url);
    let [type, data, id] = ["", "", this.#lastEventId];
    for await (const line of linesOf(response.body as ReadableStream<Uint8Array>)) {
      if (line === null || data.length > MAX_EVENT_LENGTH) return false;
      if (line === "") {
        this.#lastEventId = id;
        if (data !== "") {
          await new Promise<void>(defer);
          if (signal.aborted) return false;
          fire(this, new MessageEvent(type || "message", { data: data.slice(0, -1), origin, lastEventId: id }));
        }
        type = data = "";
        continue;
      }
      const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line) as RegExpExecArray;
      if (name === "data") data += `${value}\n`;
      else if (name === "event") type = value;
      else if (name === "id" && !value.includes("\0")) id = value;
      else if (name === "retry" && /^\d+$/.test(value)) this.#retryMs = Math.min(Number(value), MAX_RETRY_MS);
    }
    return true;
  }
}

defineConstants(EventSource, ["CONNECTING", "OPEN", "CLOSED"]);
defineHandlers(EventSource, ["open", "message", "error"]);
describeClass(EventSource, "EventSource", ["url", "readyState"]);

/** Lines that end with CR, LF or both; null for one that is too long. */
async function* linesOf(body: ReadableStream<Uint8Array>): AsyncGenerator<string | null> {
  const decoder = new TextDecoder();
  let unfinished = "";
  let afterCr = false;
  for await (const chunk of body) {
    const text = decoder.decode(chunk, { stream: true });
    if (text === "") continue;
    const lines: string[] = text.slice(afterCr && text[0] === "\n" ? 1 : 0).split(/\r\n?|\n/);
    afterCr = text.endsWith("\r");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    yield* lines;
    if (unfinished.length > MAX_EVENT_LENGTH) yield null;
  }
}
