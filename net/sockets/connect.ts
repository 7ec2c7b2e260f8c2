import type { IpAddress } from "../address.ts";
import { NetError } from "../errors.ts";
import { NO_HANDLER } from "../tcp/delivery.ts";
import type { SocketOptions, TcpSocket } from "../tcp/socket.ts";
import { TcpConn } from "./conn.ts";
import type { SocketHost } from "./host.ts";
import { addressesOf } from "./names.ts";
import { type Abortable, request } from "./waiting.ts";

/** The signal ends the attempt to connect. It has no hold on the connection afterwards. */
export interface TcpConnectOptions extends SocketOptions, Abortable {
  /** A name or an address. Default "127.0.0.1". */
  hostname?: string;
  port: number;
  /** By default the route chooses the address, and the port is a random free one. */
  localAddress?: string;
  localPort?: number;
}

/** RFC 8305 §5: how long an attempt has to itself before the next address is tried beside it. */
const ATTEMPT_DELAY_MS = 250;

export async function connect(host: SocketHost, options: TcpConnectOptions): Promise<TcpConn> {
  const addresses = await addressesOf(host, options.hostname ?? "127.0.0.1", options);
  return request(host, options.signal, (done) => race(host, alternateFamilies(addresses), options, done));
}

/** RFC 8305 §4: a family that does not work then costs one delay, however many addresses it has. */
function alternateFamilies(addresses: readonly IpAddress[]): IpAddress[] {
  const others = addresses.filter((address) => typeof address !== typeof addresses[0]);
  const preferred = addresses.filter((address) => typeof address === typeof addresses[0]);
  return [...preferred.flatMap((address) => [address, ...others.splice(0, 1)]), ...others];
}

/** Keeps the first connection that opens. Returns what cancels them all. */
function race(
  host: SocketHost,
  untried: IpAddress[],
  options: TcpConnectOptions,
  done: (error: NetError | null, conn?: TcpConn) => void,
): () => void {
  const attempts = new Set<TcpSocket>();
  const timer = host.stack.timers.create(tryNext);
  let failure: NetError | null = null;

  function cancel(): void {
    timer.release();
    for (const socket of attempts) {
      socket.handler = NO_HANDLER;
      socket.abort();
    }
  }

  function failed(error: NetError | null): void {
    // That one family has no route says less than what an address of the other answered.
    if (failure === null || failure.code === "ENETUNREACH") failure = error;
    tryNext();
  }

  function attempt(address: IpAddress): void {
    const onConnect = () => {
      attempts.delete(socket);
      cancel();
      done(null, new TcpConn(host, socket));
    };
    const onClose = (error: NetError | null) => {
      attempts.delete(socket);
      failed(error);
    };
    const socket = host.stack.tcp.connect({ ...options, address }, { ...NO_HANDLER, onConnect, onClose });
    attempts.add(socket);
    if (untried.length > 0) timer.start(ATTEMPT_DELAY_MS);
  }

  function tryNext(): void {
    timer.release();
    const address = untried.shift();
    try {
      if (address !== undefined) attempt(address);
      else if (attempts.size === 0) done(failure);
    } catch (error) {
      if (!(error instanceof NetError)) throw error;
      failed(error);
    }
  }

  tryNext();
  return cancel;
}
