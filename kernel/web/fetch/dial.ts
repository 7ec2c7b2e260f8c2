/** From a URL's host to a stream that is ready to carry HTTP. */
import { type IpAddress, parseAddress } from "../../../net/address.ts";
import { NetError } from "../../../net/errors.ts";
import { connectFirst } from "../../../net/sockets/happy-eyeballs.ts";
import { NO_HANDLER } from "../../../net/tcp/delivery.ts";
import type { Stream, TcpSocket } from "../../../net/tcp/socket.ts";
import { stack } from "../../network.ts";
import { connectTls } from "../../tls/index.ts";

export interface Destination {
  /** A name or an address, without brackets. */
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
}

const CONNECT_TIMEOUT_MS = 10_000;

/** Calls one of the two callbacks, later, unless the function that it returns is called first. */
export function dial(to: Destination, onStream: (stream: Stream) => void, onError: (error: Error) => void): () => void {
  let cancel: () => void;

  function connect(addresses: readonly IpAddress[]): void {
    const options = { port: to.port, noDelay: true, userTimeoutMs: CONNECT_TIMEOUT_MS };
    cancel = connectFirst(stack, addresses, options, (error, socket) => {
      socket?.configure({ userTimeoutMs: 0 });
      if (!socket) onError(error as NetError);
      else if (to.secure) secure(socket);
      else onStream(socket);
    });
  }

  function secure(socket: TcpSocket): void {
    let stream: Stream = socket;
    cancel = () => {
      stream.handler = NO_HANDLER;
      stream.abort();
    };
    try {
      stream = connectTls(socket, { hostname: to.host, alpn: ["http/1.1"] });
      stream.handler = {
        ...NO_HANDLER,
        onConnect: () => onStream(stream),
        onClose: (error) => onError(error ?? new NetError("ECONNRESET", `TLS handshake with ${to.host}`)),
      };
    } catch (error) {
      cancel();
      onError(error as Error);
    }
  }

  const literal = parseAddress(to.host);
  if (literal === undefined) {
    cancel = stack.dns.lookup(to.host, {}, (error, addresses) => (error ? onError(error) : connect(addresses)));
  } else {
    const timer = stack.timers.create(() => connect([literal]));
    timer.start(0);
    cancel = () => timer.release();
  }
  return () => cancel();
}
