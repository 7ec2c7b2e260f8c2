/** HTTP/1.1 over any `Stream`, by callbacks. It knows nothing of `Request`, `Response` or Node's classes. */

export {
  ClientConnection,
  type ClientRequest,
  type ConnectionOwner,
  DEFAULT_CLIENT_LIMITS,
  type ResponseHandler,
} from "./client.ts";
export type { HttpHost, MessageLimits } from "./connection.ts";
export { Fields, isFieldText, isToken, listOf, OutgoingFields } from "./fields.ts";
export { Length, type RequestHead, type ResponseHead } from "./head.ts";
export { type BodySink, IncomingBody } from "./incoming-body.ts";
export { OutgoingBody } from "./outgoing-body.ts";
export { DEFAULT_SERVER_LIMITS, HttpServer, type ServerLimits, type ServerOptions } from "./server.ts";
export type { ServerExchange } from "./server-exchange.ts";
export { HttpError, REASONS, statusForbidsBody } from "./status.ts";
