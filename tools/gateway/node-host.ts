import { createSocket, type Socket as UdpSocket } from "node:dgram";
import dns from "node:dns/promises";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, isIPv6, type Socket } from "node:net";
import { NetError } from "../../net/errors.ts";
import { UserError } from "../errors.ts";
import { HOST_LOOPBACK } from "./addresses.ts";
import type { HostDatagramSocket, HostEndpoint, HostNetwork, HostStream } from "./host.ts";
import { DISCARD } from "./splice.ts";

const LISTEN_BACKLOG = 4096;
const WRITE_AHEAD_BYTES = 256 * 1024;
const RECEIVE_BUFFER_BYTES = 4 * 2 ** 20;
const QUERY_TIMEOUT_MS = 4000;
const QUEUED_DATAGRAMS = 1024;
/** How long a reader that has stalled may hold up the gateway's close. */
const LINGER_MS = 2000;

class NodeStream implements HostStream {
  handler = DISCARD;
  private paused = true;
  /** Node reports the end of a paused socket too, so it waits here. */
  private endWaits = false;

  constructor(private readonly socket: Socket) {
    let failure: NetError | null = null;
    socket.pause();
    socket.on("connect", () => this.handler.onConnect?.());
    socket.on("data", (bytes) => this.handler.onData(bytes, 0, bytes.length));
    socket.on("drain", () => this.handler.onDrain());
    socket.on("end", () => {
      this.endWaits = true;
      this.passEnd();
    });
    socket.on("error", (error) => {
      failure = new NetError("ECONNRESET", error.message);
    });
    socket.on("close", () => this.handler.onClose(failure));
  }

  write(bytes: Uint8Array, start = 0, end = bytes.length): boolean {
    if (!this.socket.writable) return false;
    return this.socket.write(Buffer.from(bytes.subarray(start, end))) || this.socket.writableLength < WRITE_AHEAD_BYTES;
  }

  pause(): void {
    this.paused = true;
    this.socket.pause();
  }

  resume(): void {
    this.paused = false;
    this.socket.resume();
    if (this.endWaits) queueMicrotask(() => this.passEnd());
  }

  end(): void {
    this.socket.end();
  }

  abort(): void {
    // A reset cannot be sent before the handshake, nor while a shutdown is under way.
    if (this.socket.connecting || !this.socket.writable) this.socket.destroy();
    else this.socket.resetAndDestroy();
  }

  release(): void {
    if (!this.socket.writableEnded) {
      this.abort();
      return;
    }
    this.socket.resume().destroySoon();
    this.socket.setTimeout(LINGER_MS, () => this.socket.destroy());
  }

  private passEnd(): void {
    if (this.paused || !this.endWaits) return;
    this.endWaits = false;
    this.handler.onEnd();
  }
}

function datagramSocket(socket: UdpSocket): HostDatagramSocket {
  let open = true;
  let queued = 0;
  // A datagram that cannot be sent is lost, as it may be anywhere on its way.
  socket.on("error", () => {});
  return {
    send(data, to) {
      if (!open || to.port === 0 || queued >= QUEUED_DATAGRAMS) return;
      queued++;
      socket.send(Buffer.from(data), to.port, to.address, () => queued--);
    },
    close() {
      if (open) socket.close();
      open = false;
    },
  };
}

/** Datagrams pile up while an emulated CPU has the thread. */
function widenReceiveBuffer(socket: UdpSocket): void {
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Linux gives what it may, but the BSDs refuse what is above their limit. Their default will do.
  }
}

/** Says why a port of the host cannot be had. */
export function bindError(error: NodeJS.ErrnoException, protocol: string, { address, port }: HostEndpoint): UserError {
  const causes: Record<string, string> = {
    EADDRINUSE: "it is in use; stop the program that has it, or choose another port",
    EACCES: "permission denied; ports below 1024 need privileges, so choose a higher one",
    EADDRNOTAVAIL: "this computer has no such address",
  };
  return new UserError(
    `cannot open ${protocol} port ${port} on ${address}: ${causes[error.code ?? ""] ?? error.message}`,
  );
}

async function query(message: Uint8Array): Promise<Uint8Array> {
  const [server] = dns.getServers();
  if (!server) throw new Error("the host has no name server");
  // Node spells a server as an address alone, or as an endpoint if its port is not 53.
  const [, address = server, port = "53"] = (isIPv6(server) ? null : /^\[?(.*?)\]?:(\d+)$/.exec(server)) ?? [];
  const socket = createSocket(isIPv6(address) ? "udp6" : "udp4").unref();
  try {
    const answered = once(socket, "message", { signal: AbortSignal.timeout(QUERY_TIMEOUT_MS) });
    socket.on("connect", () => socket.send(message)).connect(Number(port), address);
    return (await answered)[0];
  } finally {
    socket.close();
  }
}

/** The host's own sockets and resolver. None of it needs privileges. */
export function nodeHost(): HostNetwork {
  return {
    connectTcp: ({ address, port }) =>
      new NodeStream(connect({ host: address, port, allowHalfOpen: true, noDelay: true })),

    async listenTcp(at, onConnection) {
      const server = createServer({ allowHalfOpen: true, noDelay: true, pauseOnConnect: true }, (socket) =>
        onConnection(new NodeStream(socket)),
      );
      server.listen({ host: at.address, port: at.port, backlog: LISTEN_BACKLOG });
      await once(server, "listening").catch((error) => Promise.reject(bindError(error, "TCP", at)));
      // An accept that fails, for want of descriptors say, costs that one connection.
      server.on("error", () => {});
      const { address, port } = server.address() as AddressInfo;
      return { address, port, close: () => void server.close() };
    },

    async bindUdp(at, onMessage) {
      const socket = createSocket(isIPv6(at.address) ? "udp6" : "udp4", onMessage);
      const listening = once(socket, "listening");
      socket.bind(at.port, at.address);
      await listening.catch((error) => {
        socket.close();
        throw bindError(error, "UDP", at);
      });
      widenReceiveBuffer(socket);
      const { address, port } = socket.address();
      return { address, port, ...datagramSocket(socket) };
    },

    openUdp(address, onMessage) {
      const socket = createSocket("udp4", (data, from) => {
        if (from.address === address) onMessage(data, from);
      });
      const opened = datagramSocket(socket);
      socket.bind(0, address === HOST_LOOPBACK ? HOST_LOOPBACK : "0.0.0.0");
      return opened;
    },

    query,

    resolve: (name) =>
      dns.lookup(name, { family: 4, all: true }).then(
        (found) => found.map(({ address }) => address),
        (error: NodeJS.ErrnoException) => (error.code === "ENOTFOUND" ? [] : Promise.reject(error)),
      ),
  };
}
