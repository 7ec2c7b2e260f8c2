import { EventEmitter } from "node:events";
import { type ConnectOptions, Socket } from "../net/socket.ts";
import type { ClientRequest } from "./client-request.ts";

export interface AgentOptions extends ConnectOptions {
  keepAliveMsecs?: number;
  maxSockets?: number;
  maxFreeSockets?: number;
}

export type CreateConnection = (
  options: ConnectOptions,
  done: (error: Error | null, socket?: Socket) => void,
) => Socket | undefined;

/** How long a free connection is kept. It is under the 5 s after which many servers close one. */
const FREE_MS = 4000;

/** Gets `request` a connection from `create`, which may return it or call back with it. */
export function connectWith(
  create: CreateConnection,
  options: ConnectOptions,
  done: Parameters<CreateConnection>[1],
): void {
  let answered = false;
  const answer: typeof done = (error, socket) => {
    if (!answered) done(error, socket);
    answered = true;
  };
  const socket = create(options, answer);
  if (socket) answer(null, socket);
}

function remove<Item>(lists: Record<string, Item[] | undefined>, name: string, item: Item): void {
  const rest = lists[name]?.filter((other) => other !== item) ?? [];
  if (rest.length > 0) lists[name] = rest;
  else delete lists[name];
}

function append<Item>(lists: Record<string, Item[] | undefined>, name: string, item: Item): void {
  lists[name] ??= [];
  lists[name].push(item);
}

/** Shares connections among requests. Its lists are by `getName`. */
export class Agent extends EventEmitter {
  defaultPort = 80;
  protocol = "http:";
  keepAlive: boolean;
  maxSockets: number;
  maxFreeSockets: number;
  readonly sockets: Record<string, Socket[] | undefined> = {};
  readonly freeSockets: Record<string, Socket[] | undefined> = {};
  readonly requests: Record<string, { request: ClientRequest; options: ConnectOptions }[] | undefined> = {};

  constructor(readonly options: AgentOptions = {}) {
    super();
    this.keepAlive = options.keepAlive ?? false;
    this.maxSockets = options.maxSockets || Infinity;
    this.maxFreeSockets = options.maxFreeSockets || 256;
  }

  getName({ host, port, localAddress }: ConnectOptions): string {
    return `${host}:${port}:${localAddress ?? ""}`;
  }

  createConnection(options: ConnectOptions, _done?: unknown): Socket | undefined {
    return new Socket(options).connect(options);
  }

  addRequest(request: ClientRequest, given: ConnectOptions): void {
    const options = { noDelay: true, ...given, ...this.options };
    const name = this.getName(options);
    const free = this.freeSockets[name]?.findLast((socket) => !socket.destroyed);
    if (free) {
      remove(this.freeSockets, name, free);
      append(this.sockets, name, free.ref().setTimeout(0));
      request.reusedSocket = true;
      request.onSocket(free);
    } else if ((this.sockets[name]?.length ?? 0) >= this.maxSockets) append(this.requests, name, { request, options });
    else {
      connectWith(this.createConnection.bind(this), options, (error, socket) => {
        if (socket) this.#adopt(name, socket);
        request.onSocket(socket, error);
      });
    }
  }

  destroy(): void {
    for (const socket of [...Object.values(this.sockets), ...Object.values(this.freeSockets)].flat()) socket?.destroy();
  }

  #adopt(name: string, socket: Socket): void {
    const isFree = (): boolean => this.freeSockets[name]?.includes(socket) ?? false;
    const leave = (): void => {
      remove(this.sockets, name, socket);
      remove(this.freeSockets, name, socket);
      this.#serveNext(name);
    };
    append(this.sockets, name, socket);
    socket.on("close", leave).on("agentRemove", leave);
    socket.on("timeout", () => isFree() && socket.destroy());
    socket.on("free", () => {
      if (!this.keepAlive || (this.freeSockets[name]?.length ?? 0) >= this.maxFreeSockets) socket.destroy();
      else {
        remove(this.sockets, name, socket);
        append(this.freeSockets, name, socket.unref().setTimeout(FREE_MS));
        this.#serveNext(name);
      }
    });
  }

  #serveNext(name: string): void {
    const next = this.requests[name]?.[0];
    if (!next || (this.sockets[name]?.length ?? 0) >= this.maxSockets) return;
    remove(this.requests, name, next);
    this.addRequest(next.request, next.options);
  }
}
