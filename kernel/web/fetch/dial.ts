/** From a URL's host to a stream that is ready to carry HTTP. */
import { type IpAddress, parseAddress } from "../../../net/address.ts";
import type { Stream, StreamHandler, TcpSocket } from "../../../net/tcp/socket.ts";
import { stack } from "../../network.ts";

export interface Destination {
  /** A name or an address, without brackets. */
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
}

/** For each of a host's addresses in turn. */
const CONNECT_TIMEOUT_MS = 10_000;
const MAX_ADDRESSES_TRIED = 4;

/** Calls one of the two callbacks, later, unless the function that it returns is called first. */
export function dial(to: Destination, onStream: (stream: Stream) => void, onError: (error: Error) => void): () => void {
  let cancel: () => void;

  function attempt(addresses: readonly IpAddress[]): void {
    const next = (error: Error): void => (addresses.length > 1 ? attempt(addresses.slice(1)) : onError(error));
    let cancelled = false;
    const handler: StreamHandler = {
      onData: () => 0,
      onEnd() {},
      onDrain() {},
      onClose(error) {
        if (!cancelled && error) next(error);
      },
      onConnect() {
        cancel = () => {};
        socket.configure({ userTimeoutMs: 0 });
        onStream(socket);
      },
    };
    const options = { address: addresses[0], port: to.port, noDelay: true, userTimeoutMs: CONNECT_TIMEOUT_MS };
    let socket: TcpSocket;
    try {
      socket = stack.tcp.connect(options, handler);
    } catch (error) {
      next(error as Error);
      return;
    }
    cancel = () => {
      cancelled = true;
      socket.abort();
    };
  }

  const literal = parseAddress(to.host);
  if (literal !== undefined) {
    const timer = stack.timers.create(() => attempt([literal]));
    timer.start(0);
    cancel = () => timer.release();
  } else {
    cancel = stack.dns.lookup(to.host, {}, (error, addresses) => {
      if (error) onError(error);
      else attempt(addresses.slice(0, MAX_ADDRESSES_TRIED));
    });
  }
  return () => cancel();
}
