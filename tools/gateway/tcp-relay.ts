import { NetError } from "../../net/errors.ts";
import type { ConnectionRequest, TcpSocket, TcpSockets } from "../../net/tcp/socket.ts";
import { hostAddressFor, type Outbound } from "./addresses.ts";
import type { Dialer } from "./dialer.ts";
import type { HostNetwork, HostStream } from "./host.ts";
import { DISCARD, splice } from "./splice.ts";

const BACKLOG = 1024;

/** Pairs TCP connections of guests with connections of the host, whichever side opens them. */
export class TcpRelay {
  /** The host's side of every flow, with what ends the guest's side. */
  private readonly flows = new Map<HostStream, () => void>();
  private readonly opening = new WeakMap<ConnectionRequest, HostStream>();

  constructor(
    tcp: TcpSockets,
    private readonly host: HostNetwork | undefined,
    private readonly reach: Outbound,
    private readonly mostFlows: number,
  ) {
    tcp.listen({
      port: "any",
      backlog: BACKLOG,
      noDelay: true,
      onRequest: (request) => this.openOutbound(request),
      onConnection: (socket, request) => {
        const stream = this.opening.get(request);
        if (stream && this.flows.has(stream)) this.join(stream, socket);
        else socket.abort();
      },
    });
  }

  get flowCount(): number {
    return this.flows.size;
  }

  /** Takes a connection that was made to a published port. */
  openInbound(stream: HostStream, dialer: Dialer): void {
    if (this.flows.size >= this.mostFlows) {
      stream.abort();
      return;
    }
    const cancel = dialer.dial((outcome) =>
      outcome instanceof NetError ? this.drop(stream) : this.join(stream, outcome),
    );
    this.flows.set(stream, cancel);
    stream.handler = { ...DISCARD, onClose: () => this.drop(stream) };
  }

  close(): void {
    for (const [stream, endGuestSide] of this.flows) {
      stream.handler = DISCARD;
      stream.release();
      endGuestSide();
    }
    this.flows.clear();
  }

  /** The guest's SYN is answered only once the host's connection stands, so that a refusal reaches it as one. */
  private openOutbound(request: ConnectionRequest): void {
    const address = hostAddressFor(request.localAddress, this.reach);
    if (!address || !this.host || request.localPort === 0 || this.flows.size >= this.mostFlows) {
      request.refuse();
      return;
    }
    const stream = this.host.connectTcp({ address, port: request.localPort });
    this.flows.set(stream, () => request.refuse());
    this.opening.set(request, stream);
    stream.handler = { ...DISCARD, onConnect: () => request.accept(), onClose: () => this.drop(stream) };
    request.onAbandoned = () => this.drop(stream);
  }

  private join(stream: HostStream, socket: TcpSocket): void {
    this.flows.set(stream, () => socket.abort());
    splice(stream, socket, () => this.flows.delete(stream));
  }

  private drop(stream: HostStream): void {
    const endGuestSide = this.flows.get(stream);
    if (!endGuestSide) return;
    this.flows.delete(stream);
    endGuestSide();
    stream.abort();
  }
}
