/** What the gateway needs from the computer that it runs on. `node-host.ts` has it for Node. */
import type { Stream } from "../../net/tcp/socket.ts";

/** The part of a stream that relaying needs. */
export type RelayStream = Pick<Stream, "handler" | "write" | "pause" | "resume" | "end" | "abort">;

/** A connection of the host. */
export interface HostStream extends RelayStream {
  /** Lets go of it: in good order if `end` was called, since then all was written, and otherwise with a reset. */
  release(): void;
}

export interface HostEndpoint {
  readonly address: string;
  readonly port: number;
}

/** A socket that is bound on the host. */
export interface HostBinding extends HostEndpoint {
  close(): void;
}

export interface HostDatagramSocket {
  /** Copies `data`. It is dropped if the socket is behind. */
  send(data: Uint8Array, to: HostEndpoint): void;
  close(): void;
}

export type DatagramListener = (data: Uint8Array, from: HostEndpoint) => void;

/** Streams start paused, and call their handler only after the call that made them has returned. */
export interface HostNetwork {
  /** `handler.onConnect` follows, or `handler.onClose`. */
  connectTcp(to: HostEndpoint): HostStream;
  /** Rejects with a message for the user if the port cannot be had. So does `bindUdp`. */
  listenTcp(at: HostEndpoint, onConnection: (stream: HostStream) => void): Promise<HostBinding>;
  bindUdp(at: HostEndpoint, onMessage: DatagramListener): Promise<HostBinding & HostDatagramSocket>;
  /** A socket on a free port, which exchanges datagrams with any port of `address` and with nothing else. */
  openUdp(address: string, onMessage: DatagramListener): HostDatagramSocket;
  /** The IPv4 addresses of `name`: none if there is no such name. Rejects if that cannot be told. */
  resolve(name: string): Promise<string[]>;
  /** Passes a DNS message to the host's name server, and gives its answer. Rejects if none comes. */
  query(message: Uint8Array): Promise<Uint8Array>;
}
