import type { IpAddress } from "../address.ts";
import { NetError } from "../errors.ts";
import type { Stack } from "../stack.ts";
import { NO_HANDLER } from "../tcp/delivery.ts";
import type { ConnectOptions, TcpSocket } from "../tcp/socket.ts";
import type { Timer } from "../timers.ts";

type Options = Omit<ConnectOptions, "address">;
type Done = (error: NetError | null, socket?: TcpSocket) => void;

/** RFC 8305 §5: how long an attempt has to itself before the next address is tried beside it. */
const ATTEMPT_DELAY_MS = 250;

/** Connects to whichever address answers first. `done` may be called at once. Returns what cancels all attempts. */
export function connectFirst(
  stack: Pick<Stack, "tcp" | "timers">,
  addresses: readonly IpAddress[],
  options: Options,
  done: Done,
): () => void {
  const race = new Race(stack, alternateFamilies(addresses), options, done);
  race.tryNext();
  return () => race.cancel();
}

/** RFC 8305 §4: a family that does not work then costs one delay, however many addresses it has. */
function alternateFamilies(addresses: readonly IpAddress[]): IpAddress[] {
  const others = addresses.filter((address) => typeof address !== typeof addresses[0]);
  const preferred = addresses.filter((address) => typeof address === typeof addresses[0]);
  return [...preferred.flatMap((address) => [address, ...others.splice(0, 1)]), ...others];
}

/** Tries addresses, and keeps the first connection that opens. */
class Race {
  private readonly attempts = new Set<TcpSocket>();
  private timer: Timer | null = null;
  private failure: NetError | null = null;

  constructor(
    private readonly stack: Pick<Stack, "tcp" | "timers">,
    private readonly untried: IpAddress[],
    private readonly options: Options,
    private readonly done: Done,
  ) {}

  tryNext(): void {
    this.stopTimer();
    const address = this.untried.shift();
    try {
      if (address !== undefined) this.attempt(address);
      else if (this.attempts.size === 0) this.done(this.failure);
    } catch (error) {
      if (!(error instanceof NetError)) throw error;
      this.failed(error);
    }
  }

  cancel(): void {
    this.stopTimer();
    for (const socket of this.attempts) {
      socket.handler = NO_HANDLER;
      socket.abort();
    }
  }

  private attempt(address: IpAddress): void {
    const { stack } = this;
    const onConnect = () => {
      this.attempts.delete(socket);
      this.cancel();
      this.done(null, socket);
    };
    const onClose = (error: NetError | null) => {
      this.attempts.delete(socket);
      this.failed(error);
    };
    const socket = stack.tcp.connect({ ...this.options, address }, { ...NO_HANDLER, onConnect, onClose });
    this.attempts.add(socket);
    if (this.untried.length === 0) return;
    this.timer = stack.timers.create(() => this.tryNext());
    this.timer.start(ATTEMPT_DELAY_MS);
  }

  private failed(error: NetError | null): void {
    // That one family has no route says less than what an address of the other answered.
    if (this.failure === null || this.failure.code === "ENETUNREACH") this.failure = error;
    this.tryNext();
  }

  /** The timer refers back to this, and an engine that counts references frees no cycle at once. */
  private stopTimer(): void {
    this.timer?.release();
    this.timer = null;
  }
}
