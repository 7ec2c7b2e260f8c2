/** The URL Standard. A URL that is already in normal form, as nearly all are, never meets the full parser. */
import { formatEndpoint } from "../../net/address.ts";
import type { ServerExchange } from "../../net/http/server-exchange.ts";
import { describeClass } from "./idl.ts";
import * as lazy from "./lazy.ts";
import type { URLSearchParams } from "./search-params.ts";

const BYTE = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
/** A name whose last label starts with a digit may be an address in another notation; "xn--" must be checked. */
const HOST = `(?:(?!xn--)[a-z\\d_-]+\\.)*(?!xn--)[a-z][a-z\\d_-]*|${BYTE}\\.${BYTE}\\.${BYTE}\\.${BYTE}`;
/** No segment starts with a dot, plain or escaped, so none needs resolving. */
const PATH = "(?:/(?!\\.|%2[Ee])[!$-.0-;=@-Z_a-z~]*)+";
const QUERY = "\\?[!$-&(-;=?-~]+";
const NORMAL_URL = new RegExp(`^(https?:)//((${HOST})(?::(?!80/|443/)([1-9]\\d*))?)(${PATH})(${QUERY})?$`);
const NORMAL_TARGET = new RegExp(`^${PATH}(?:${QUERY})?$`);

const SETTABLE = [
  "protocol",
  "username",
  "password",
  "host",
  "hostname",
  "port",
  "pathname",
  "search",
  "hash",
] as const;
type Parts = Record<(typeof SETTABLE)[number] | "href" | "origin", string>;

function parseNormal(href: string): Parts | null {
  const match = NORMAL_URL.exec(href);
  if (match === null) return null;
  const port = match[4] ?? "";
  if (port.length > 4 && Number(port) > 65_535) return null;
  return {
    href,
    origin: `${match[1]}//${match[2]}`,
    protocol: match[1],
    username: "",
    password: "",
    host: match[2],
    hostname: match[3],
    port,
    pathname: match[5],
    search: match[6] ?? "",
    hash: "",
  };
}

const parse = (input: string, base?: string): Parts | null =>
  (base === undefined ? parseNormal(input) : null) ?? lazy.urlParser().URL.parse(input, base);

function invalidUrl(input: string): TypeError {
  return Object.assign(new TypeError(`Invalid URL: ${JSON.stringify(input)}`), { code: "ERR_INVALID_URL", input });
}

export class URL {
  /** A plain record, or the full parser's own object. */
  #parts: Parts;
  #params: URLSearchParams | undefined;

  constructor(input: string | URL, base?: string | URL) {
    const parts = parse(`${input}`, base === undefined ? undefined : `${base}`);
    if (parts === null) throw invalidUrl(`${input}`);
    this.#parts = parts;
  }

  static parse(input: string | URL, base?: string | URL): URL | null {
    const [text, baseText] = [`${input}`, base === undefined ? undefined : `${base}`];
    try {
      return new URL(text, baseText);
    } catch {
      return null;
    }
  }

  static canParse(input: string | URL, base?: string | URL): boolean {
    return URL.parse(input, base) !== null;
  }

  declare protocol: string;
  declare username: string;
  declare password: string;
  declare host: string;
  declare hostname: string;
  declare port: string;
  declare pathname: string;
  declare search: string;
  declare hash: string;

  get href(): string {
    return this.#parts.href;
  }

  set href(value: string) {
    this.#parts = new URL(value).#parts;
    if (this.#params) lazy.searchParams().refill(this.#params, this.search);
  }

  get origin(): string {
    return this.#parts.origin;
  }

  get searchParams(): URLSearchParams {
    this.#params ??= lazy.searchParams().linkedParams(this.search, (query) => {
      URL.#editable(this).search = query;
    });
    return this.#params;
  }

  toString(): string {
    return this.#parts.href;
  }

  toJSON(): string {
    return this.#parts.href;
  }

  static #editable(url: URL): Parts {
    const { URL: FullUrl } = lazy.urlParser();
    if (!(url.#parts instanceof FullUrl)) url.#parts = new FullUrl(url.#parts.href);
    return url.#parts;
  }

  static {
    for (const name of SETTABLE) {
      Object.defineProperty(URL.prototype, name, {
        configurable: true,
        enumerable: true,
        get(this: URL) {
          return this.#parts[name];
        },
        set(this: URL, value: string) {
          URL.#editable(this)[name] = value;
          if (name === "search" && this.#params) lazy.searchParams().refill(this.#params, this.search);
        },
      });
    }
  }
}

describeClass(URL, "URL", ["href", "origin", ...SETTABLE.slice(0, -1), "searchParams", "hash"] as (keyof URL)[]);

/** Clients of one server nearly always name the same host. */
let lastAuthority = "";
let lastSecure = false;
let lastOrigin: string | null = null;

/** The origin that a request was sent to, or null if its Host cannot be part of a URL. */
function servedOrigin(exchange: ServerExchange): string | null {
  const { head, secure } = exchange;
  const authority = head.host || formatEndpoint(exchange.endpoints.localAddress, exchange.endpoints.localPort);
  if (authority !== lastAuthority || secure !== lastSecure) {
    lastOrigin = parse(`${secure ? "https" : "http"}://${authority}/`)?.origin ?? null;
    lastAuthority = authority;
    lastSecure = secure;
  }
  return lastOrigin;
}

/** Whether `servedUrl` can make a URL of the request. No path or query is ever at fault. */
export function hasValidUrl(exchange: ServerExchange): boolean {
  const { host, target } = exchange.head;
  if (target[0] !== "/" && target !== "*") return /^https?:/i.test(target) && URL.canParse(escaped(target));
  return (host === lastAuthority && host !== "" ? lastOrigin : servedOrigin(exchange)) !== null;
}

/** A request's target URI (RFC 9112 §3.3), in normal form, so that no router sees a ".." in it. */
export function servedUrl(exchange: ServerExchange): string {
  const { target } = exchange.head;
  if (target === "/" || NORMAL_TARGET.test(target)) return servedOrigin(exchange) + target;
  if (target === "*") return `${servedOrigin(exchange)}/`;
  return new URL(target[0] === "/" ? servedOrigin(exchange) + escaped(target) : escaped(target)).href;
}

/** A target is bytes, which the parser would take for characters and encode again. */
const escaped = (target: string): string =>
  target.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
