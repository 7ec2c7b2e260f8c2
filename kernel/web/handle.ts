/** Runs a fetch handler for one request, and sends what it returns. */
import { formatAddress, type IpAddress } from "../../net/address.ts";
import { NetError } from "../../net/errors.ts";
import { OutgoingFields } from "../../net/http/fields.ts";
import { IncomingBody } from "../../net/http/incoming-body.ts";
import type { ServerExchange } from "../../net/http/server-exchange.ts";
import { HttpError, REASONS } from "../../net/http/status.ts";
import { takeContent } from "./body.ts";
import { describeClass, INTERNAL, tagOf } from "./idl.ts";
import { Request } from "./request.ts";
import { fieldsOf, Response } from "./response.ts";
import { discardBody, type StreamedContent, sendBody } from "./send-body.ts";
import { hasValidUrl } from "./url.ts";

export interface Handler {
  fetch(request: Request, info: ConnectionInfo): unknown;
}

/** One end of a connection, as Deno describes it. */
interface Address {
  transport: "tcp";
  hostname: string;
  port: number;
}

const toAddress = (ip: IpAddress, port: number): Address => ({ transport: "tcp", hostname: formatAddress(ip), port });

/** A handler's second argument. */
class ConnectionInfo {
  readonly #exchange: ServerExchange;

  constructor(exchange: ServerExchange) {
    this.#exchange = exchange;
  }

  get remoteAddr(): Address {
    return toAddress(this.#exchange.endpoints.remoteAddress, this.#exchange.endpoints.remotePort);
  }

  get localAddr(): Address {
    return toAddress(this.#exchange.endpoints.localAddress, this.#exchange.endpoints.localPort);
  }
}

describeClass(ConnectionInfo, "ConnectionInfo", ["remoteAddr", "localAddr"]);

/** For a request that asked to switch protocols: takes the response, or null if it is no 101. */
export const switches = new WeakMap<ServerExchange, (response: Response | null) => void>();

const PLAIN_TEXT = new OutgoingFields().add("content-type", "text/plain");

export function handle(handler: Handler, exchange: ServerExchange): void {
  if (exchange.head.method === "CONNECT") refuse(exchange, 501);
  else if (!hasValidUrl(exchange)) refuse(exchange, 400);
  else {
    try {
      const result = handler.fetch(new Request(INTERNAL, exchange), new ConnectionInfo(exchange));
      if (result instanceof Response) send(exchange, result);
      else sendLater(exchange, result);
    } catch (error) {
      fail(exchange, error);
    }
  }
}

async function sendLater(exchange: ServerExchange, result: unknown): Promise<void> {
  try {
    const response = await result;
    if (!(response instanceof Response)) {
      throw new TypeError(`a fetch handler must return a Response, not ${response === null ? null : typeof response}`);
    }
    send(exchange, response);
  } catch (error) {
    fail(exchange, error);
  }
}

function send(exchange: ServerExchange, response: Response): void {
  const { status, statusText } = response;
  const switchProtocols = switches.get(exchange);
  if (status < 200) {
    if (status !== 101 || !switchProtocols) throw new TypeError(`a response with the status ${status} cannot be sent`);
    switchProtocols(response);
    return;
  }
  switchProtocols?.(null);
  const fields = fieldsOf(response);
  const content = takeContent(response);
  if (typeof content === "string" || content === null || content instanceof Uint8Array) {
    exchange.respond(status, statusText, fields, content);
  } else sendStreamed(exchange, response, fields, content);
}

function sendStreamed(exchange: ServerExchange, response: Response, fields: OutgoingFields, content: StreamedContent) {
  if (!exchange.answerable) return discardBody(content);
  const known = content instanceof IncomingBody && content.lengthBytes >= 0;
  const body = exchange.begin(response.status, response.statusText, fields, known ? content.lengthBytes : undefined);
  sendBody(content, body, (error) => report(exchange, error));
}

function refuse(exchange: ServerExchange, status: number): void {
  exchange.respond(status, "", PLAIN_TEXT, `${REASONS[status]}\n`);
}

/** The client is told first: printing takes memory and stack, and the lack of one of them may be the error. */
function fail(exchange: ServerExchange, error: unknown): void {
  refuse(exchange, 500);
  switches.get(exchange)?.(null);
  report(exchange, error);
}

function report({ head, gone }: ServerExchange, error: unknown): void {
  if (gone && isClientsDoing(error)) return;
  try {
    console.error("error while answering %s %s:", head.method, JSON.stringify(head.target), error);
  } catch {
    console.error("error while answering a request; it cannot be shown");
  }
}

/** Any client could fill the console with these. */
function isClientsDoing(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const isAbort = tagOf(error) === "DOMException" && error.name === "AbortError";
  return isAbort || error instanceof HttpError || error.cause instanceof NetError;
}
