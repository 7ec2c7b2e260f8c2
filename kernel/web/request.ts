import { isToken } from "../../net/http/fields.ts";
import type { ServerExchange } from "../../net/http/server-exchange.ts";
import type { AbortSignal } from "./abort.ts";
import { Body, type Content, extractBody, isBuffered, splitContent, takeContent } from "./body.ts";
import { Headers, type HeadersSource, receivedHeaders } from "./headers.ts";
import { describeClass, INTERNAL, tagOf } from "./idl.ts";
import * as lazy from "./lazy.ts";
import { servedUrl, URL } from "./url.ts";

/** Each option's default, then its other values. Only `redirect` and `integrity` mean anything outside a browser. */
const CHOICES = {
  redirect: ["follow", "manual", "error"],
  mode: ["cors", "same-origin", "no-cors"],
  credentials: ["same-origin", "omit", "include"],
  cache: ["default", "no-store", "reload", "no-cache", "force-cache", "only-if-cached"],
  duplex: ["half"],
};

const DEFAULT_OPTIONS = {
  ...(Object.fromEntries(Object.entries(CHOICES).map(([name, [first]]) => [name, first])) as Choices),
  referrer: "about:client",
  referrerPolicy: "",
  integrity: "",
  keepalive: false,
};

type Choices = Record<keyof typeof CHOICES, string>;
type Options = typeof DEFAULT_OPTIONS;

export interface RequestOptions extends Partial<Options> {
  method?: string;
  headers?: HeadersSource;
  body?: unknown;
  signal?: AbortSignal | null;
}

/** The exchange that a request was received in, or null if the app made it. */
export let exchangeOf: (request: Request) => ServerExchange | null;
/** The request's signal, unless it is one that can never abort. */
export let liveSignalOf: (request: Request) => AbortSignal | null;

/** The Fetch Standard's §5.4. One that was received makes its URL, headers, signal and stream on demand. */
export class Request extends Body {
  #exchange: ServerExchange | null = null;
  #method: string;
  #url: string | undefined;
  #headers: Headers | undefined;
  #signal: AbortSignal | null | undefined;
  #options = DEFAULT_OPTIONS;

  constructor(input: Request | URL | string, init?: RequestOptions | null);
  constructor(key: typeof INTERNAL, exchange: ServerExchange);
  constructor(input: Request | URL | string | typeof INTERNAL, init?: RequestOptions | ServerExchange | null) {
    if (input === INTERNAL) {
      const { head, body } = init as ServerExchange;
      super(body === null || head.method === "GET" || head.method === "HEAD" ? null : body);
      this.#exchange = init as ServerExchange;
      this.#method = head.method;
      return;
    }
    if (init !== undefined && typeof init !== "object") throw new TypeError("a request's options must be an object");
    const given = (init ?? {}) as RequestOptions;
    const original = input instanceof Request ? input : null;
    const url = original?.url ?? checkedUrl(`${input}`);
    const method = given.method === undefined ? (original?.method ?? "GET") : checkedMethod(`${given.method}`);
    const headers = new Headers(given.headers === undefined ? original?.headers : given.headers);
    const options = checkedOptions(original ? original.#options : DEFAULT_OPTIONS, given);
    const { signal } = given;
    if (signal && tagOf(signal) !== "AbortSignal") throw new TypeError("a request's signal must be an AbortSignal");
    super(contentFor(method, given.body, original, headers));
    this.#url = url;
    this.#method = method;
    this.#headers = headers;
    this.#options = options;
    this.#signal = signal === undefined && original ? liveSignalOf(original) : signal;
    this.#exchange = original ? original.#exchange : null;
  }

  get method(): string {
    return this.#method;
  }

  get url(): string {
    this.#url ??= servedUrl(this.#exchange as ServerExchange);
    return this.#url;
  }

  get headers(): Headers {
    this.#headers ??= receivedHeaders((this.#exchange as ServerExchange).head.fields);
    return this.#headers;
  }

  /** For a request that was received, it aborts if the client leaves before the response has ended. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new (lazy.abort().AbortController)();
    const exchange = this.#signal === undefined ? this.#exchange : null;
    if (exchange?.gone) controller.abort();
    else if (exchange) exchange.onGone = () => controller.abort();
    this.#signal = controller.signal;
    return controller.signal;
  }

  get destination(): string {
    return "";
  }

  declare readonly redirect: string;
  declare readonly integrity: string;

  clone(): Request {
    const content = splitContent(this);
    return new Request(this, { body: content === null ? null : new Prepared(content) });
  }

  static {
    exchangeOf = (request) => request.#exchange;
    liveSignalOf = (request) => (request.#signal || request.#exchange ? request.signal : null);
    for (const name of Object.keys(DEFAULT_OPTIONS) as (keyof Options)[]) {
      Object.defineProperty(Request.prototype, name, {
        configurable: true,
        get(this: Request) {
          return this.#options[name];
        },
      });
    }
  }
}

describeClass(Request, "Request", ["method", "url", "headers", "redirect", "bodyUsed"]);

/** A body that needs no extracting. */
class Prepared {
  constructor(readonly content: Content) {}
}

function contentFor(method: string, body: unknown, original: Request | null, headers: Headers): Content | null {
  const given = body !== undefined && body !== null;
  if (method === "GET" || method === "HEAD") {
    if (given || original?.body) throw new TypeError(`a ${method} request cannot have a body`);
    return null;
  }
  if (body instanceof Prepared) return body.content;
  if (!given) {
    const content = original && takeContent(original);
    // Piping locks the original's stream, which would otherwise have two owners.
    if (content === null || isBuffered(content) || !("pipeThrough" in content)) return content;
    return content.pipeThrough(new TransformStream());
  }
  const { content, type } = extractBody(body);
  if (type !== "" && !headers.has("content-type")) headers.set("content-type", type);
  return content;
}

function checkedUrl(text: string): string {
  const url = URL.parse(text);
  if (url === null) throw new TypeError(`${JSON.stringify(text)} is not an absolute URL`);
  if (url.username !== "" || url.password !== "") {
    throw new TypeError("a request's URL cannot hold credentials; send an Authorization header");
  }
  return url.href;
}

function checkedMethod(method: string): string {
  if (!isToken(method)) throw new TypeError(`${JSON.stringify(method)} is not a valid HTTP method`);
  if (/^(?:CONNECT|TRACE|TRACK)$/i.test(method)) throw new TypeError(`the HTTP method ${method} is not supported`);
  return /^(?:DELETE|GET|HEAD|OPTIONS|POST|PUT)$/i.test(method) ? method.toUpperCase() : method;
}

function checkedOptions(inherited: Options, given: RequestOptions): Options {
  let options = inherited;
  for (const name in DEFAULT_OPTIONS) {
    const value = given[name as keyof Options];
    if (value === undefined) continue;
    const choices: string[] | undefined = CHOICES[name as keyof Choices];
    if (choices && !choices.includes(`${value}`)) {
      throw new TypeError(`a request's ${name} must be one of ${choices.join(", ")}, not ${value}`);
    }
    options = { ...options, [name]: name === "keepalive" ? Boolean(value) : `${value}` };
  }
  return options;
}
