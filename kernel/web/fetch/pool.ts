/** Client connections, kept for a while between requests. */
import { ClientConnection, type ConnectionOwner, DEFAULT_CLIENT_LIMITS } from "../../../net/http/client.ts";
import type { ConnectionContext } from "../../../net/http/connection.ts";
import type { Stream } from "../../../net/tcp/socket.ts";
import { hold } from "../../loop.ts";
import { stack } from "../../network.ts";
import { currentPlatform } from "../../platform.ts";

/** Less than the 5 s after which Node's and Apache's servers close. */
const IDLE_MS = 4000;
const MAX_IDLE_CONNECTIONS = 64;

/** The most recently used comes last. */
const idle: PooledConnection[] = [];

const owner: ConnectionOwner = {
  onIdle(connection) {
    (connection as PooledConnection).updateHold();
    connection.expireAfter(IDLE_MS);
    if (idle.push(connection as PooledConnection) > MAX_IDLE_CONNECTIONS) idle[0].close();
  },
  onGone(connection) {
    (connection as PooledConnection).updateHold();
    const index = idle.indexOf(connection as PooledConnection);
    if (index >= 0) idle.splice(index, 1);
  },
};

/** Keeps the program alive while it waits for the server, but not while it waits for the program. */
export class PooledConnection extends ClientConnection {
  /** Called once, when the exchange under way has ended in any way. */
  onFinished: (() => void) | null = null;
  private release: (() => void) | null = null;

  /** Only requests with the same `key` may share it. */
  constructor(
    stream: Stream,
    readonly key: string,
  ) {
    const context: ConnectionContext = {
      timers: stack.timers,
      primitives: currentPlatform(),
      limits: DEFAULT_CLIENT_LIMITS,
    };
    super(context, stream, owner);
  }

  override pause(): void {
    super.pause();
    this.updateHold();
  }

  override resume(): void {
    super.resume();
    this.updateHold();
  }

  updateHold(): void {
    if (this.busy && !this.paused) this.release ??= hold();
    else {
      this.release?.();
      this.release = null;
    }
    if (this.busy) return;
    this.onFinished?.();
    this.onFinished = null;
  }
}

export function takeIdle(key: string): PooledConnection | undefined {
  const index = idle.findLastIndex((connection) => connection.key === key);
  return index < 0 ? undefined : idle.splice(index, 1)[0];
}
