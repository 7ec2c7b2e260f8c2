import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { type Clock, Switch } from "../../../hw-sim/index.ts";
import { UserError } from "../../errors.ts";
import { StreamPort } from "../../machines/stream-port.ts";
import type { HostEndpoint } from "../host.ts";
import { bindError } from "../node-host.ts";
import type { Notify, Uplink } from "./uplink.ts";

/** A TCP endpoint, or the path of a Unix socket. */
export type StreamAddress = HostEndpoint | string;

const MOST_PEERS = 256;
const RECONNECT_MS = 1000;

const toOptions = (at: StreamAddress) => (typeof at === "string" ? { path: at } : { host: at.address, port: at.port });
const describe = (at: StreamAddress): string => (typeof at === "string" ? at : `${at.address} port ${at.port}`);

/** A switch with a port for each connected peer. */
class Peers implements Uplink {
  readonly port;
  private readonly switch: Switch;
  private readonly sockets = new Set<Socket>();
  private closed = false;

  constructor(
    clock: Clock,
    private readonly stop: () => void,
  ) {
    this.switch = new Switch(clock);
    this.port = this.switch.addPort();
  }

  add(socket: Socket, onLost: (cause: string) => void): void {
    if (this.closed) return void socket.destroy();
    const port = new StreamPort();
    port.attach(socket.setNoDelay(true));
    const cable = this.switch.connect(port);
    let cause = "it hung up";
    this.sockets.add(socket);
    socket.on("error", (error: NodeJS.ErrnoException) => {
      if (!error.code) cause = error.message;
    });
    socket.on("close", () => {
      cable.remove();
      this.sockets.delete(socket);
      if (!this.closed) onLost(cause);
    });
  }

  close(): void {
    this.closed = true;
    this.stop();
    for (const socket of this.sockets) socket.destroy();
  }
}

/** Takes any number of peers, which then also reach each other. */
export async function listenForPeers(at: StreamAddress, clock: Clock, notify: Notify): Promise<Uplink> {
  const server = createServer((socket) =>
    peers.add(socket, (cause) => notify(`lost a peer on ${describe(at)}: ${cause}`)),
  );
  const peers = new Peers(clock, () => server.close());
  server.maxConnections = MOST_PEERS;
  await once(server.listen(toOptions(at)), "listening").catch((error: NodeJS.ErrnoException) => {
    if (typeof at !== "string") throw bindError(error, "TCP", at);
    const cause = error.code === "EADDRINUSE" ? "it exists; remove it if nothing uses it" : error.message;
    throw new UserError(`cannot listen on ${at}: ${cause}`);
  });
  server.on("error", (error) => notify(`cannot take a peer on ${describe(at)}: ${error.message}`));
  return peers;
}

/** The peer must be there at the start. If it goes later, it is called again until it is back. */
export async function connectToPeer(to: StreamAddress, clock: Clock, notify: Notify): Promise<Uplink> {
  const stopped = new AbortController();
  let retry: NodeJS.Timeout | undefined;
  const peers = new Peers(clock, () => {
    stopped.abort();
    clearTimeout(retry);
  });
  const call = async (): Promise<void> => {
    const socket = connect(toOptions(to));
    await once(socket, "connect", { signal: stopped.signal }).catch((error) => {
      socket.destroy();
      throw error;
    });
    peers.add(socket, (cause) => {
      notify(`lost the peer at ${describe(to)}: ${cause}; trying again every second`);
      callLater();
    });
  };
  const callLater = (): void => {
    if (!stopped.signal.aborted) retry = setTimeout(() => call().catch(callLater), RECONNECT_MS);
  };
  await call().catch((error: NodeJS.ErrnoException) => {
    const absent = error.code === "ECONNREFUSED" || error.code === "ENOENT";
    const cause = absent ? "nothing listens there; start the other machine first" : error.message;
    throw new UserError(`cannot connect to ${describe(to)}: ${cause}`);
  });
  return peers;
}
