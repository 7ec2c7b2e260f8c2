import type { Clock, ClockEvent } from "../../hw-sim/index.ts";
import { formatEndpoint, type IpAddress } from "../../net/address.ts";
import { NetError } from "../../net/errors.ts";
import type { TcpSocket, TcpSockets } from "../../net/tcp/socket.ts";
import { ROUTER } from "./addresses.ts";
import type { GatewayLimits } from "./limits.ts";
import { DISCARD } from "./splice.ts";

/** Gets the socket, and must set its handler; or gets the reason why there is none. */
export type DialCallback = (outcome: TcpSocket | NetError) => void;

const FIRST_RETRY_MS = 5;
const LONGEST_RETRY_MS = 250;

/** Opens connections to one port of a guest. Until that port has answered once, a failure means "still booting". */
export class Dialer {
  private hasAnswered = false;
  private firstRefusalMs = Infinity;
  private closed = false;

  constructor(
    private readonly tcp: TcpSockets,
    private readonly clock: Clock,
    private readonly limits: GatewayLimits,
    private readonly address: IpAddress,
    private readonly port: number,
  ) {}

  /** Calls `callback` once and later, unless the result is called first. */
  dial(callback: DialCallback): () => void {
    const startMs = this.nowMs();
    let socket: TcpSocket | undefined;
    let retry: ClockEvent | undefined;

    const failed = (error: NetError): void => {
      socket = undefined;
      const waitedMs = this.nowMs() - startMs;
      if (!this.mayBeBooting(error, waitedMs)) {
        callback(error);
        return;
      }
      retry = this.clock.schedule(Math.min(FIRST_RETRY_MS + waitedMs / 20, LONGEST_RETRY_MS) * 1e6, attempt);
    };
    const onConnect = (): void => {
      const connected = socket as TcpSocket;
      socket = undefined;
      this.hasAnswered = true;
      callback(connected);
    };
    const attempt = (): void => {
      if (this.closed) return;
      const options = { address: this.address, port: this.port, localAddress: ROUTER, noDelay: true };
      const onClose = (error: NetError | null) =>
        failed(error ?? new NetError("ECONNABORTED", formatEndpoint(this.address, this.port)));
      try {
        socket = this.tcp.connect(options, { ...DISCARD, onConnect, onClose });
      } catch (error) {
        if (!(error instanceof NetError)) throw error;
        retry = this.clock.schedule(0, () => callback(error));
      }
    };

    attempt();
    return () => {
      retry?.cancel();
      if (!socket) return;
      socket.handler = DISCARD;
      socket.abort();
    };
  }

  /** No attempt is made after this. */
  close(): void {
    this.closed = true;
  }

  private mayBeBooting(error: NetError, waitedMs: number): boolean {
    if (this.hasAnswered || waitedMs >= this.limits.bootWaitMs) return false;
    if (error.code !== "ECONNREFUSED") return true;
    this.firstRefusalMs = Math.min(this.firstRefusalMs, this.nowMs());
    return this.nowMs() - this.firstRefusalMs < this.limits.listenWaitMs;
  }

  private nowMs(): number {
    return this.clock.nowNs() / 1e6;
  }
}
