import { DEFAULT_SERVER_LIMITS, REASONS } from "../../../net/http/index.ts";
import { callable } from "../internal/missing.ts";
import { Agent as AgentClass } from "./agent.ts";
import { type ClientRequest, createRequest } from "./client-request.ts";
import { Server as ServerClass } from "./server.ts";

export { ClientRequest } from "./client-request.ts";
export { validateHeaderName, validateHeaderValue } from "./headers.ts";
export { IncomingMessage } from "./incoming-message.ts";
export { OutgoingMessage } from "./outgoing-message.ts";
export { ServerResponse } from "./server-response.ts";

export const Agent = callable(AgentClass);
export const Server = callable(ServerClass);
export const globalAgent = new AgentClass({ keepAlive: true });
export const maxHeaderSize = DEFAULT_SERVER_LIMITS.maxHeaderBytes;
export const STATUS_CODES = { ...REASONS };

/** Node's list, from which routers make their methods. The server takes any. */
export const METHODS =
  `ACL BIND CHECKOUT CONNECT COPY DELETE GET HEAD LINK LOCK M-SEARCH MERGE MKACTIVITY MKCALENDAR MKCOL
  MOVE NOTIFY OPTIONS PATCH POST PROPFIND PROPPATCH PURGE PUT QUERY REBIND REPORT SEARCH SOURCE SUBSCRIBE TRACE UNBIND
  UNLINK UNLOCK UNSUBSCRIBE`.split(/\s+/);

export const createServer = (...args: ConstructorParameters<typeof ServerClass>): ServerClass =>
  new ServerClass(...args);
export const request = (...args: unknown[]): ClientRequest => createRequest(globalAgent, args);
export const get = (...args: unknown[]): ClientRequest => request(...args).end();
