import type { SocketOptions } from "../tcp/socket.ts";
import { TcpConn } from "./conn.ts";
import { connectFirst } from "./happy-eyeballs.ts";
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

export async function connect(host: SocketHost, options: TcpConnectOptions): Promise<TcpConn> {
  const addresses = await addressesOf(host, options.hostname ?? "127.0.0.1", options);
  return request(host, options.signal, (done) =>
    connectFirst(host.stack, addresses, options, (error, socket) => done(error, socket && new TcpConn(host, socket))),
  );
}
