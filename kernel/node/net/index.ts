import { callable } from "../internal/missing.ts";
import { Server as ServerClass } from "./server.ts";
import { type ConnectOptions, endpointArguments, Socket as SocketClass } from "./socket.ts";

export { isIP, isIPv4, isIPv6 } from "./addresses.ts";
export const Server = callable(ServerClass);
export const Socket = callable(SocketClass);
export const Stream = Socket;

export const createServer = (...args: ConstructorParameters<typeof ServerClass>): ServerClass =>
  new ServerClass(...args);

export const connect = (...args: unknown[]): SocketClass =>
  new SocketClass(endpointArguments<ConnectOptions>(args).options).connect(...args);
export const createConnection = connect;
