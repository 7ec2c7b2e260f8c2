import {
  formatEndpoint,
  type IpAddress,
  isLoopback,
  isUnspecified,
  LOOPBACK_IPV4,
  toAddress,
} from "../../net/address.ts";
import { HttpServer, type ServerLimits } from "../../net/http/server.ts";
import { hold } from "../loop.ts";
import { stack } from "../network.ts";
import { currentPlatform } from "../platform.ts";
import type { TlsServer } from "../tls/index.ts";
import { type Handler, handle } from "./handle.ts";

/** One end of the connection that a request came over. */
export interface HttpAddress {
  readonly transport: "tcp";
  readonly hostname: string;
  readonly port: number;
}

/** What an app exports by default, or passes to `serve`. */
export interface App {
  /** Answers a request. If it throws or rejects, the client gets a 500 and the console gets the error. */
  fetch(
    request: Request,
    info: { readonly remoteAddr: HttpAddress; readonly localAddr: HttpAddress },
  ): Response | Promise<Response>;
  /** Default 80, or 443 with `tls`. 0 picks a free one. */
  readonly port?: number | string;
  /** The one address to listen on. By default, all. */
  readonly hostname?: string;
  /** Serves HTTPS. Each of the two is PEM text, or the bytes of a PEM or DER file; `cert` may hold a chain. */
  readonly tls?: {
    readonly cert: string | Uint8Array;
    readonly key: string | Uint8Array;
    readonly passphrase?: string;
  };
  /** Changes to the limits and time-outs. */
  readonly limits?: Partial<ServerLimits>;
}

/** A listening HTTP server, from `serve`. */
export interface Server {
  readonly port: number;
  /** Stops listening, lets the requests under way finish, and resolves when they have. */
  shutdown(): Promise<void>;
}

let Tls: typeof TlsServer | undefined;

/** TLS needs the larger runtime, so the bundler adds it only to an app that names it. */
export function provideTls(server: typeof TlsServer): void {
  Tls = server;
}

function tlsServerFor({ tls }: App): TlsServer | undefined {
  if (tls === undefined) return undefined;
  if (!Tls) throw new Error("this image has no TLS, because none of the app's source files has the word tls");
  return new Tls({ cert: tls?.cert, key: tls?.key, passphrase: tls?.passphrase, alpn: ["http/1.1", "http/1.0"] });
}

/** Serves HTTP. An app's default export is passed to it; call it yourself for a second port, or to stop serving. */
export function serve(app: App): Server {
  if (typeof app?.fetch !== "function") throw new TypeError("an app needs a fetch(request) function");
  const tls = tlsServerFor(app);
  const port = checkedPort(app.port ?? (tls ? 443 : 80));
  const server = new HttpServer(
    { timers: stack.timers, primitives: currentPlatform() },
    {
      limits: app.limits,
      secure: tls !== undefined,
      onRequest: (exchange) => handle(app as unknown as Handler, exchange),
      onError: (error) => console.error("error in the HTTP server:", error),
    },
  );
  const address = app.hostname === undefined ? undefined : toAddress(app.hostname.replace(/^localhost$/, "127.0.0.1"));
  const listener = stack.tcp.listen({
    port,
    address,
    noDelay: true,
    onConnection: (socket) => server.accept(tls ? tls.accept(socket) : socket, socket),
  });
  const release = hold();

  const shown = address === undefined || isUnspecified(address) ? mainAddress() : address;
  console.log(`listening on ${tls ? "https" : "http"}://${formatEndpoint(shown, listener.port)}`);
  return {
    port: listener.port,
    shutdown() {
      listener.close();
      return new Promise<void>((resolve) => server.drain(resolve)).then(release);
    },
  };
}

/** `process.env.PORT` is text. */
function checkedPort(given: number | string): number {
  const port = /^\d+$/.test(`${given}`) ? Number(given) : -1;
  if (port < 0 || port > 65_535) throw new RangeError(`the app's port must be from 0 to 65535, not ${given}`);
  return port;
}

/** The address that a person would most likely use. */
export function mainAddress(): IpAddress {
  const usable = stack.interfaces
    .flatMap((one) => one.addresses)
    .filter(({ address, origin }) => origin !== "link-local" && !isLoopback(address))
    .map(({ address }) => address);
  return usable.find((address) => typeof address === "number") ?? usable[0] ?? LOOPBACK_IPV4;
}
