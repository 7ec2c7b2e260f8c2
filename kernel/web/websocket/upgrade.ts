import { checkedLimits } from "../../../net/http/connection.ts";
import { switches } from "../handle.ts";
import { Headers } from "../headers.ts";
import { INTERNAL } from "../idl.ts";
import { exchangeOf, Request } from "../request.ts";
import { fieldsOf, Response } from "../response.ts";
import { acceptFor, faultOfRequest, VERSION } from "./handshake.ts";
import { DEFAULT_LIMITS, type WebSocketLimits } from "./session.ts";
import { failSocket, openSocket, WebSocket } from "./socket.ts";

/** What `upgradeWebSocket` asks of the client. */
export interface UpgradeOptions {
  /** The subprotocol to speak. A client that did not offer it gets a 400. */
  readonly protocol?: string;
  /** Changes to the limits and time-outs. */
  readonly limits?: Partial<WebSocketLimits>;
}

export function upgrade(request: unknown, options: UpgradeOptions): { socket: WebSocket; response: Response } {
  const exchange = request instanceof Request ? exchangeOf(request) : null;
  if (exchange === null) throw new TypeError("upgradeWebSocket needs the request that the handler was given");
  if (switches.has(exchange)) throw new TypeError("the request has already been upgraded");
  const { protocol } = options;
  const limits = checkedLimits(DEFAULT_LIMITS, options.limits);
  const { head } = exchange;
  const socket = new WebSocket(INTERNAL, (request as Request).url);

  const offered = head.fields.get("sec-websocket-protocol")?.split(/[ \t]*,[ \t]*/) ?? [];
  let fault = faultOfRequest(head);
  if (protocol !== undefined && !offered.includes(protocol)) fault ??= [400, `the subprotocol must be ${protocol}`];
  const headers = new Headers({ upgrade: "websocket", connection: "Upgrade" });
  if (fault !== null) {
    const [status, text] = fault;
    failSocket(socket, new Error(text));
    headers.set("sec-websocket-version", VERSION);
    return { socket, response: new Response(`${text}\n`, { status, headers: status === 426 ? headers : {} }) };
  }

  headers.set("sec-websocket-accept", acceptFor(head.fields.get("sec-websocket-key") as string));
  if (protocol !== undefined) headers.set("sec-websocket-protocol", protocol);
  switches.set(exchange, (response) => {
    const stream = response && exchange.upgrade(fieldsOf(response));
    if (stream) openSocket(socket, stream, protocol ?? "", limits);
    else failSocket(socket, new Error(response ? "the client has left" : "the handler gave another response"));
  });
  return { socket, response: new Response(INTERNAL, { content: null, status: 101, statusText: "", headers }) };
}
