import { isFieldText, OutgoingFields } from "../../net/http/fields.ts";
import { Body, type Content, extractBody, splitContent, TEXT_TYPE } from "./body.ts";
import { cloneHeaders, freezeHeaders, Headers, type HeadersSource, toOutgoingFields } from "./headers.ts";
import { describeClass, INTERNAL } from "./idl.ts";
import { URL } from "./url.ts";

export interface ResponseOptions {
  status?: number;
  statusText?: string;
  headers?: HeadersSource;
}

/** How a response came to be, if not by its constructor. */
interface Origin {
  readonly type: ResponseType;
  readonly url: string;
  readonly redirected: boolean;
}

export interface ResponseParts {
  readonly content: Content | null;
  readonly status: number;
  readonly statusText: string;
  readonly headers: Headers;
  readonly origin?: Origin;
}

export const REDIRECT_STATUSES: readonly number[] = [301, 302, 303, 307, 308];
export const NULL_BODY_STATUSES: readonly number[] = [101, 204, 205, 304];
const JSON_TYPE = "application/json";

/** Most responses have no header but their type, and share these. */
const TEXT_FIELDS = new OutgoingFields().add("content-type", TEXT_TYPE);
const JSON_FIELDS = new OutgoingFields().add("content-type", JSON_TYPE);
const NO_FIELDS = new OutgoingFields();

/** The response's headers, ready to send. The result must not be changed. */
export let fieldsOf: (response: Response) => OutgoingFields;

/** The Fetch Standard's §5.5. */
export class Response extends Body {
  #status = 200;
  #statusText = "";
  /** Until somebody needs more, just the Content-Type, or "" for none. */
  #headers: Headers | string;
  #origin: Origin | undefined;

  constructor(body?: unknown, init?: ResponseOptions | null);
  constructor(key: typeof INTERNAL, parts: ResponseParts);
  constructor(body?: unknown, init?: ResponseOptions | ResponseParts | null) {
    let content: Content | null = null;
    let type = "";
    if (typeof body === "string") {
      content = body;
      type = TEXT_TYPE;
    } else if (body === INTERNAL) content = (init as ResponseParts).content;
    else if (body !== undefined && body !== null) ({ content, type } = extractBody(body));
    super(content);
    this.#headers = type;
    if (init === undefined || init === null) return;
    if (body !== INTERNAL) {
      Response.#apply(this, init, content !== null);
      return;
    }
    const parts = init as ResponseParts;
    this.#status = parts.status;
    this.#statusText = parts.statusText;
    this.#headers = parts.headers;
    this.#origin = parts.origin;
  }

  static #apply(response: Response, init: ResponseOptions, hasBody: boolean): void {
    if (typeof init !== "object") throw new TypeError("a response's options must be an object");
    const { status, statusText, headers } = init;
    if (status !== undefined && status !== 200) {
      const code = status & 0xffff;
      // Middleware copies responses this way, also one that accepts a WebSocket.
      const isCopy = init instanceof Response && code > 0;
      if (!isCopy && (code < 200 || code > 599))
        throw new RangeError(`a response's status must be from 200 to 599, not ${status}`);
      if (hasBody && NULL_BODY_STATUSES.includes(code)) throw new TypeError(`a ${code} response cannot have a body`);
      response.#status = code;
    }
    if (statusText !== undefined && statusText !== "") {
      if (!isFieldText(`${statusText}`)) throw new TypeError("the status text has a character that is not allowed");
      response.#statusText = `${statusText}`;
    }
    if (headers !== undefined) {
      const type = response.#headers as string;
      const own = new Headers(headers);
      if (type !== "" && own.get("content-type") === null) own.set("content-type", type);
      response.#headers = own;
    }
  }

  static json(data: unknown, init?: ResponseOptions | null): Response {
    const text: string | undefined = JSON.stringify(data);
    if (text === undefined) throw new TypeError("the value cannot be written as JSON");
    const response = new Response(text);
    response.#headers = JSON_TYPE;
    if (init !== undefined && init !== null) Response.#apply(response, init, true);
    return response;
  }

  static redirect(url: string | URL, status = 302): Response {
    const location = new URL(url).href;
    if (!REDIRECT_STATUSES.includes(Number(status))) throw new RangeError(`${status} is not a redirect's status`);
    const headers = freezeHeaders(new Headers({ location }));
    return new Response(INTERNAL, { content: null, status: Number(status), statusText: "", headers });
  }

  static error(): Response {
    const headers = freezeHeaders(new Headers());
    const origin: Origin = { type: "error", url: "", redirected: false };
    return new Response(INTERNAL, { content: null, status: 0, statusText: "", headers, origin });
  }

  get status(): number {
    return this.#status;
  }

  get statusText(): string {
    return this.#statusText;
  }

  get ok(): boolean {
    return this.#status >= 200 && this.#status <= 299;
  }

  get headers(): Headers {
    const headers = this.#headers;
    if (typeof headers !== "string") return headers;
    this.#headers = new Headers();
    if (headers !== "") this.#headers.set("content-type", headers);
    return this.#headers;
  }

  get type(): ResponseType {
    return this.#origin?.type ?? "default";
  }

  get url(): string {
    return this.#origin?.url ?? "";
  }

  get redirected(): boolean {
    return this.#origin?.redirected ?? false;
  }

  clone(): Response {
    return new Response(INTERNAL, {
      content: splitContent(this),
      status: this.#status,
      statusText: this.#statusText,
      headers: cloneHeaders(this.headers),
      origin: this.#origin,
    });
  }

  static {
    fieldsOf = (response) => {
      const headers = response.#headers;
      if (headers === TEXT_TYPE) return TEXT_FIELDS;
      if (headers === JSON_TYPE) return JSON_FIELDS;
      return headers === "" ? NO_FIELDS : toOutgoingFields(response.headers);
    };
  }
}

describeClass(Response, "Response", ["status", "statusText", "headers", "bodyUsed", "ok", "redirected", "type", "url"]);
