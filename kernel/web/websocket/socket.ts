/** The WebSockets Standard's class, for both ends. */
import { isToken, OutgoingFields } from "../../../net/http/fields.ts";
import type { ResponseHead } from "../../../net/http/head.ts";
import type { Stream } from "../../../net/tcp/socket.ts";
import { reportUncaught } from "../../fatal.ts";
import { hold } from "../../loop.ts";
import { stack } from "../../network.ts";
import { currentPlatform } from "../../platform.ts";
import { AbortController } from "../abort.ts";
import { Blob, blobOf, bytesOfBlob } from "../blob.ts";
import { decodeLatin1, encodeText, type OwnBytes } from "../bytes.ts";
import { CloseEvent, defineHandlers, ErrorEvent, Event, EventTarget, fire, MessageEvent } from "../events.ts";
import { roundTrip } from "../fetch/round-trip.ts";
import { defineConstants, describeClass, INTERNAL, viewOf } from "../idl.ts";
import { TaskQueue } from "../tasks.ts";
import { URL } from "../url.ts";
import { CloseCode, MAX_CONTROL_BYTES, Opcode } from "./frames.ts";
import { faultOfResponse, VERSION } from "./handshake.ts";
import { DEFAULT_LIMITS, Session, type WebSocketLimits } from "./session.ts";

const enum State {
  Connecting,
  Open,
  Closing,
  Closed,
}

/** Reading waits for the listeners once this many messages do, or one this long. */
const MAX_WAITING_MESSAGES = 32;
const LONG_MESSAGE_LENGTH = 16_384;

/** For a server's socket, once its response has been sent or has turned out to be no 101. */
export let openSocket: (socket: WebSocket, stream: Stream, protocol: string, limits: WebSocketLimits) => void;
export let failSocket: (socket: WebSocket, error: Error) => void;

export class WebSocket extends EventTarget {
  readonly #url: string;
  readonly #origin: string;
  /** Null on a server. */
  readonly #opening: AbortController | null = null;
  readonly #tasks = new TaskQueue(() => this.#session?.resume());
  #session: Session | undefined;
  #state = State.Connecting;
  #ended = false;
  #protocol = "";
  #binaryType: BinaryType = "blob";
  #release: (() => void) | undefined;

  constructor(url: string | URL, protocols?: string | Iterable<string>);
  constructor(key: typeof INTERNAL, requestUrl: string);
  constructor(url: string | URL | typeof INTERNAL, protocols: string | Iterable<string> = []) {
    super();
    const httpUrl = url === INTERNAL ? new URL(protocols as string) : checkedUrl(`${url}`);
    this.#url = httpUrl.href.replace(/^http/, "ws");
    this.#origin = httpUrl.origin.replace(/^http/, "ws");
    if (url === INTERNAL) this.#binaryType = "arraybuffer";
    else {
      this.#opening = new AbortController();
      this.#connect(httpUrl, checkedProtocols(protocols), this.#opening).catch((error) => this.#fail(error));
    }
  }

  get url(): string {
    return this.#url;
  }

  get readyState(): number {
    return this.#state;
  }

  get protocol(): string {
    return this.#protocol;
  }

  get extensions(): string {
    return "";
  }

  /** What the peer has not acknowledged, frame headers included. */
  get bufferedAmount(): number {
    return this.#session?.stream.queuedBytes ?? 0;
  }

  get binaryType(): BinaryType {
    return this.#binaryType;
  }

  set binaryType(type: BinaryType) {
    if (type === "blob" || type === "arraybuffer") this.#binaryType = type;
  }

  send(data: unknown): void {
    if (this.#state === State.Connecting) throw new DOMException("the WebSocket is not open yet", "InvalidStateError");
    const bytes = data instanceof Blob ? bytesOfBlob(data) : viewOf(data);
    this.#session?.send(bytes ? Opcode.Binary : Opcode.Text, bytes ?? encodeText(`${data}`));
  }

  /** A server may use the protocol's own codes too, such as 1008. */
  close(code?: number, reason = ""): void {
    const ownCode = !this.#opening && code !== undefined && /^10(?:0[1-37-9]|1[0-4])$/.test(`${code}`);
    if (code !== undefined && code !== CloseCode.Normal && !(code >= 3000 && code <= 4999) && !ownCode) {
      throw new DOMException(`${code} is not a close code that may be sent`, "InvalidAccessError");
    }
    if (encodeText(`${reason}`).length > MAX_CONTROL_BYTES - 2) {
      throw new DOMException(`a close reason is at most ${MAX_CONTROL_BYTES - 2} bytes`, "SyntaxError");
    }
    if (this.#state >= State.Closing) return;
    this.#state = State.Closing;
    if (this.#session)
      this.#session.close(code ?? (reason === "" ? CloseCode.NoStatus : CloseCode.Normal), `${reason}`);
    else {
      this.#fail(new Error("the WebSocket was closed before it opened"));
      this.#opening?.abort();
    }
  }

  async #connect(url: URL, protocols: string[], { signal }: AbortController): Promise<void> {
    const nonce = new Uint8Array(16);
    currentPlatform().fillRandom(nonce);
    const key = btoa(decodeLatin1(nonce));
    const fields = new OutgoingFields()
      .add("host", url.host)
      .add("connection", "upgrade")
      .add("upgrade", "websocket")
      .add("sec-websocket-key", key)
      .add("sec-websocket-version", VERSION)
      .add("user-agent", navigator.userAgent);
    if (protocols.length > 0) fields.add("sec-websocket-protocol", protocols.join(", "));
    const onUpgrade = (head: ResponseHead, stream: Stream): void => {
      const fault = faultOfResponse(head.fields, key, protocols);
      if (fault !== null) this.#fail(new Error(fault));
      this.#open(stream, head.fields.get("sec-websocket-protocol") ?? "", DEFAULT_LIMITS);
    };
    const { head, body } = await roundTrip({ url, method: "GET", fields, content: null, signal, onUpgrade });
    body?.cancel();
    if (head.status !== 101) throw new Error(`the server answered the handshake with ${head.status}`);
  }

  #open(stream: Stream, protocol: string, limits: WebSocketLimits): void {
    if (this.#ended) {
      stream.abort();
      return;
    }
    this.#release = hold();
    this.#session = new Session(stream, stack.timers, this.#opening !== null, limits, {
      onMessage: (data) => this.#receive(data),
      onClosed: (code, reason, error) => this.#end(code, reason, error),
    });
    this.#tasks.push(() => {
      if (this.#state !== State.Connecting) return;
      this.#state = State.Open;
      this.#protocol = protocol;
      this.#fire(new Event("open"));
    });
  }

  #receive(payload: string | OwnBytes): void {
    this.#tasks.push(() => {
      if (this.#state !== State.Open) return;
      const isBlob = this.#binaryType === "blob";
      const data = typeof payload === "string" ? payload : isBlob ? blobOf(payload) : payload.buffer;
      this.#fire(new MessageEvent("message", { data, origin: this.#origin }));
    });
    if (this.#tasks.length >= MAX_WAITING_MESSAGES || payload.length > LONG_MESSAGE_LENGTH) this.#session?.pause();
  }

  #fail(error: Error): void {
    this.#end(CloseCode.Abnormal, "", error);
  }

  #end(code: number, reason: string, error: Error | null): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#release?.();
    this.#tasks.push(() => {
      this.#state = State.Closed;
      if (error) this.#fire(new ErrorEvent("error", { error, message: error.message }));
      this.#fire(new CloseEvent("close", { code, reason, wasClean: error === null }));
    });
  }

  /** What one client's message makes a listener throw must not end a server. */
  #fire(event: Event): void {
    fire(this, event, (error) => {
      if (this.#opening) reportUncaught(error);
      else {
        this.close(CloseCode.InternalError);
        console.error("error in a %s listener of the WebSocket %s:", event.type, this.#url, error);
      }
    });
  }

  static {
    openSocket = (socket, stream, protocol, limits) => socket.#open(stream, protocol, limits);
    failSocket = (socket, error) => socket.#fail(error);
  }
}

defineConstants(WebSocket, ["CONNECTING", "OPEN", "CLOSING", "CLOSED"]);
defineHandlers(WebSocket, ["open", "message", "error", "close"]);
describeClass(WebSocket, "WebSocket", ["url", "readyState", "protocol", "binaryType", "bufferedAmount"]);

/** The same URL with the scheme http or https. */
function checkedUrl(text: string): URL {
  const url = URL.parse(URL.parse(text)?.href.replace(/^ws(s?):/, "http$1:") ?? "");
  if (!url || !/^https?:$/.test(url.protocol) || url.href.includes("#") || url.username || url.password) {
    throw new DOMException(`${JSON.stringify(text)} is not a ws: or wss: URL without fragment or user`, "SyntaxError");
  }
  return url;
}

function checkedProtocols(given: string | Iterable<string>): string[] {
  const protocols = typeof given === "string" ? [given] : Array.from(given, String);
  if (!protocols.every(isToken) || new Set(protocols).size < protocols.length) {
    throw new DOMException("subprotocols must be distinct tokens", "SyntaxError");
  }
  return protocols;
}
