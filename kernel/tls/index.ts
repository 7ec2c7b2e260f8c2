/** TLS 1.2 and 1.3 over a TCP socket. Importing this makes the image builder pick the larger runtime. */
import { parseAddress, writeAddress } from "../../net/address.ts";
import type { StreamHandler, TcpSocket } from "../../net/tcp/socket.ts";
import { extras, type Handle, NO_BYTES } from "../extras/calls.ts";
import { bytesOf, type ClientOptions, clientContext, type ServerOptions, serverContext } from "./context.ts";
import { TlsSocket } from "./socket.ts";

export type { ClientOptions, Credential, ServerOptions } from "./context.ts";
export { TlsSocket } from "./socket.ts";

const LONGEST_NAME = 253;

/** A server's identity. The constructor throws for a certificate or key that cannot be used, or for lack of entropy. */
export class TlsServer {
  private readonly context: Handle<"context">;

  constructor(options: ServerOptions) {
    this.context = serverContext(options);
  }

  /** Takes over an accepted connection. Set the result's `handler` at once. A lack of memory ends it by `onClose`. */
  accept(socket: TcpSocket): TlsSocket {
    return new TlsSocket(socket, () => extras.tlsSessionNew(this.context, NO_BYTES, NO_BYTES));
  }
}

/** Takes over a connection, which need not be established yet. If this throws, `socket` is left as it was. */
export function connectTls(socket: TcpSocket, options: ClientOptions, handler?: StreamHandler): TlsSocket {
  const { hostname } = options;
  if (typeof hostname !== "string" || !/^[!-~]+$/.test(hostname) || hostname.length > LONGEST_NAME + 1) {
    throw new TypeError(`TLS needs the server's name in ASCII, or its address, not ${JSON.stringify(hostname)}`);
  }
  const context = clientContext(options);
  const name = bytesOf(hostname.replace(/(?<=.)\.$/, ""), "hostname");
  const secured = new TlsSocket(socket, () => extras.tlsSessionNew(context, name, addressBytes(hostname)), hostname);
  // The session has its own reference.
  extras.release(context);
  if (handler) secured.handler = handler;
  return secured;
}

function addressBytes(hostname: string): Uint8Array {
  const address = parseAddress(hostname);
  if (address === undefined) return NO_BYTES;
  const bytes = new Uint8Array(typeof address === "number" ? 4 : 16);
  writeAddress(new DataView(bytes.buffer), 0, address);
  return bytes;
}
