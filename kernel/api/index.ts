/** What a guest gets from `import … from "barewire"`. docs/sockets.md is its manual. */

import { createSockets } from "../../net/sockets/index.ts";
import { hold } from "../loop.ts";
import { stack } from "../network.ts";

export { NetError, type NetErrorCode } from "../../net/errors.ts";
export type { PingOptions } from "../../net/ping.ts";
export type * from "../../net/sockets/types.ts";
export type { SocketOptions, TcpInfo } from "../../net/tcp/socket.ts";

const sockets = createSockets(stack, hold);

/** Listens for TCP connections. */
export const listen = sockets.listen;
/** Opens a TCP connection. */
export const connect = sockets.connect;
/** Opens a UDP socket. */
export const listenDatagram = sockets.listenDatagram;
/** The addresses of a name, best first. */
export const lookup = sockets.lookup;
/** The DNS records of one type. */
export const resolveDns = sockets.resolveDns;
/** Sends one echo request, and waits for the reply. */
export const ping = sockets.ping;
/** Each interface, with its addresses and its card's counters. */
export const networkInterfaces = sockets.networkInterfaces;
/** What the stack has dropped and why, and what TCP holds. */
export const networkCounters = sockets.networkCounters;

export { type App, type HttpAddress, type Server, serve } from "../web/serve.ts";
export { type UpgradeOptions, upgradeWebSocket } from "../web/websocket/index.ts";
