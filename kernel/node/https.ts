import { Agent as HttpAgent } from "./http/agent.ts";
import { type ClientRequest, createRequest } from "./http/client-request.ts";
import { Server as HttpServer, type RequestListener, type ServerOptions } from "./http/server.ts";
import { callable } from "./internal/missing.ts";
import { _serverSockets, connect, type SecureOptions, type TLSSocket } from "./tls.ts";

class HttpsServer extends HttpServer {
  protected override readonly scheme = "https";
  protected override createSocket: () => TLSSocket;

  constructor(options: ServerOptions & SecureOptions, listener?: RequestListener) {
    super(options, listener);
    this.createSocket = _serverSockets({ noDelay: true, ALPNProtocols: ["http/1.1"], ...options, allowHalfOpen: true });
  }
}

class HttpsAgent extends HttpAgent {
  override defaultPort = 443;
  override protocol = "https:";

  /** A connection that was checked one way must not serve a request that asks for another. */
  override getName(options: SecureOptions): string {
    return `${super.getName(options)}:${options.servername ?? ""}:${options.rejectUnauthorized ?? ""}:${options.ca ?? ""}`;
  }

  override createConnection(options: SecureOptions): TLSSocket {
    return connect(options);
  }
}

export const Agent = callable(HttpsAgent);
export const Server = callable(HttpsServer);
export const globalAgent = new HttpsAgent({ keepAlive: true });

export const createServer = (...args: ConstructorParameters<typeof HttpsServer>): HttpsServer =>
  new HttpsServer(...args);
export const request = (...args: unknown[]): ClientRequest => createRequest(globalAgent, args);
export const get = (...args: unknown[]): ClientRequest => request(...args).end();
