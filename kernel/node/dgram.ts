import { Buffer } from "node:buffer";
import { EventEmitter } from "node:events";
import { toAddress } from "../../net/address.ts";
import { NetError } from "../../net/errors.ts";
import type { UdpDestination, UdpOptions, UdpSocket } from "../../net/udp/socket.ts";
import { stack } from "../network.ts";
import { lookup } from "./dns.ts";
import { type Data, toBuffer } from "./internal/bytes.ts";
import { checkInteger, coded } from "./internal/errors.ts";
import { KeepAlive } from "./internal/keep-alive.ts";
import { withMissing } from "./internal/missing.ts";
import { type AddressInfo, addressInfo, checkedPort, isIP, socketError } from "./net/addresses.ts";
import { endpointArguments } from "./net/socket.ts";

interface SocketOptions {
  readonly type: string;
  readonly reuseAddr?: boolean;
  readonly signal?: AbortSignal;
}

type Sent = (error: Error | null, sizeBytes?: number) => void;

interface Datagram {
  readonly data: Uint8Array;
  readonly to: UdpDestination | undefined;
  readonly done: Sent;
}

/** What may wait for room in the card. Past it, a send fails with ENOBUFS. */
const MAX_QUEUED_DATAGRAMS = 1024;

const stateError = (message: string, code: string): Error => coded(new Error(message), code);

/** The index of the interface that has this address, or for IPv6 this zone. */
function interfaceWith(text: string | undefined): number | undefined {
  if (!text || text === "0.0.0.0") return undefined;
  const [address, zone] = text.split("%");
  const found = stack.interfaces.find((one) =>
    zone ? one.name === zone : one.addresses.some((own) => own.address === toAddress(address)),
  );
  if (!found) throw socketError(new NetError("ENODEV"), "setsockopt");
  return found.index;
}

export class Socket extends EventEmitter {
  readonly type: string;
  readonly #options: SocketOptions;
  #udp: UdpSocket | undefined;
  #peer: AddressInfo | undefined;
  #binding = false;
  #closed = false;
  readonly #queue: Datagram[] = [];
  readonly #keepAlive = new KeepAlive();

  constructor(given: string | SocketOptions, onMessage?: () => void) {
    super();
    this.#options = typeof given === "string" ? { type: given } : given;
    this.type = this.#options?.type;
    if (this.type !== "udp4" && this.type !== "udp6") {
      throw coded(new TypeError("Bad socket type specified. Valid types are: udp4, udp6"), "ERR_SOCKET_BAD_TYPE");
    }
    if (onMessage) this.on("message", onMessage);
    this.#options.signal?.addEventListener("abort", () => this.#closed || this.close());
  }

  bind(...args: unknown[]): this {
    const { options, callback } = endpointArguments<{ port?: number; host?: string; address?: string }>(args);
    this.#checkOpen();
    if (this.#udp || this.#binding) throw stateError("Socket is already bound", "ERR_SOCKET_ALREADY_BOUND");
    const port = checkedPort(options.port ?? 0);
    if (callback) this.once("listening", callback);
    this.#binding = true;
    this.#resolve(options.address || options.host || (this.type === "udp4" ? "0.0.0.0" : "::"), (error, address) => {
      this.#binding = false;
      const failure = error ?? this.#open(address, port);
      this.emit(failure ? "error" : "listening", ...(failure ? [failure] : []));
    });
    return this;
  }

  #open(address: string, port: number): Error | undefined {
    try {
      this.#udp = stack.udp.bind({
        address,
        port,
        reuseAddress: this.#options.reuseAddr,
        onMessage: (data, from) =>
          this.emit("message", toBuffer(data), { ...addressInfo(from.address, from.port), size: data.length }),
        onError: (error) => this.emit("error", socketError(error, "recvmsg")),
        onDrain: () => this.#flush(),
      });
    } catch (error) {
      return socketError(error, "bind", { address, port });
    }
    this.#keepAlive.setOpen(true);
    return undefined;
  }

  connect(...args: unknown[]): void {
    const { options, callback } = endpointArguments<{ port: number; host?: string }>(args);
    if (this.#peer) throw stateError("Already connected", "ERR_SOCKET_DGRAM_IS_CONNECTED");
    const port = checkedPort(options.port);
    if (callback) this.once("connect", callback);
    this.#towards(
      options.host,
      (error) => this.emit("error", socketError(error, "connect")),
      (address) => {
        this.#bound.connect(address, port);
        this.#peer = addressInfo(toAddress(address), port);
        process.nextTick(() => this.emit("connect"));
      },
    );
  }

  disconnect(): void {
    this.remoteAddress();
    this.#bound.disconnect();
    this.#peer = undefined;
  }

  /** `(message[, offset, length][, port][, address][, callback])` */
  send(message: Data | Data[], ...args: unknown[]): void {
    const callback = typeof args.at(-1) === "function" ? (args.pop() as Sent) : undefined;
    let data = Buffer.concat([message].flat().map((part) => toBuffer(part)));
    if (typeof args[1] === "number") {
      const [offset, length] = args.splice(0, 2);
      checkInteger("offset", offset, 0, data.length);
      checkInteger("length", length, 0, data.length - offset);
      data = data.subarray(offset, offset + length);
    }
    const port = this.#peer?.port ?? checkedPort(args[0]);
    // As in Node, a datagram that cannot be sent is only lost, unless the caller asks.
    const done: Sent = (error, sizeBytes) =>
      callback && process.nextTick(callback, error && socketError(error, "send"), sizeBytes);
    this.#towards(this.#peer?.address ?? (args[1] as string), done, (address) => {
      if (this.#queue.length >= MAX_QUEUED_DATAGRAMS) throw new NetError("ENOBUFS");
      if (this.#queue.push({ data, to: this.#peer ? undefined : { address, port }, done }) === 1) this.#flush();
    });
  }

  #flush(): void {
    while (this.#queue.length > 0) {
      const { data, to, done } = this.#queue[0];
      try {
        if (!this.#bound.send(data, to)) return;
        done(null, data.length);
      } catch (error) {
        done(error as Error);
      }
      this.#queue.shift();
    }
  }

  /** Calls `use` with the address of `host`, once the socket is bound. */
  #towards(host: string | undefined, fail: (error: Error) => void, use: (address: string) => void): void {
    this.#checkOpen();
    if (!this.#udp && !this.#binding) this.bind();
    const attempt = (error: Error | null, address: string): void => {
      try {
        if (error) throw error;
        if (this.#binding) this.once("listening", () => attempt(null, address));
        else use(address);
      } catch (thrown) {
        fail(thrown as Error);
      }
    };
    this.#resolve(host || (this.type === "udp4" ? "127.0.0.1" : "::1"), attempt);
  }

  #resolve(host: string, callback: (error: Error | null, address: string) => void): void {
    const answer = (error: Error | null, address?: unknown): void => {
      if (!this.#closed) callback(error, address as string);
    };
    if (isIP(host)) process.nextTick(answer, null, host);
    else lookup(host, this.type === "udp4" ? 4 : 6, answer);
  }

  close(callback?: () => void): this {
    this.#checkOpen();
    if (callback) this.once("close", callback);
    this.#closed = true;
    this.#udp?.close();
    this.#flush();
    this.#keepAlive.setOpen(false);
    process.nextTick(() => this.emit("close"));
    return this;
  }

  address(): AddressInfo {
    return addressInfo(this.#bound.address, this.#bound.port);
  }

  remoteAddress(): AddressInfo {
    if (!this.#peer) throw stateError("Not connected", "ERR_SOCKET_DGRAM_NOT_CONNECTED");
    return this.#peer;
  }

  setBroadcast(broadcast: boolean): void {
    this.#configure({ broadcast });
  }

  setTTL(hopLimit: number): void {
    this.#configure({ hopLimit });
  }

  setMulticastTTL(multicastHopLimit: number): void {
    this.#configure({ multicastHopLimit });
  }

  setMulticastLoopback(multicastLoopback: boolean): void {
    this.#configure({ multicastLoopback });
  }

  setMulticastInterface(address: string): void {
    this.#configure({ multicastInterfaceIndex: interfaceWith(address) });
  }

  addMembership(group: string, address?: string): void {
    this.#bound.joinGroup(group, interfaceWith(address));
  }

  dropMembership(group: string, address?: string): void {
    this.#bound.leaveGroup(group, interfaceWith(address));
  }

  ref(): this {
    this.#keepAlive.setWanted(true);
    return this;
  }

  unref(): this {
    this.#keepAlive.setWanted(false);
    return this;
  }

  #configure(options: UdpOptions): void {
    this.#bound.configure(options);
  }

  #checkOpen(): void {
    if (this.#closed) throw stateError("Not running", "ERR_SOCKET_DGRAM_NOT_RUNNING");
  }

  get #bound(): UdpSocket {
    this.#checkOpen();
    if (!this.#udp) throw socketError(new NetError("EBADF"), "getsockname");
    return this.#udp;
  }
}
withMissing(
  Socket.prototype,
  "dgram.Socket",
  "addSourceSpecificMembership dropSourceSpecificMembership getRecvBufferSize getSendBufferSize setRecvBufferSize setSendBufferSize",
);

export const createSocket = (...args: ConstructorParameters<typeof Socket>): Socket => new Socket(...args);
