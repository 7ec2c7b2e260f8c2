import type { Clock } from "../../hw-sim/index.ts";
import type { IpAddress } from "../../net/address.ts";
import { NetError } from "../../net/errors.ts";
import type { Stack } from "../../net/index.ts";
import { hostAddressFor, type Outbound, ROUTER } from "./addresses.ts";
import { FlowTable } from "./flow-table.ts";
import type { HostDatagramSocket, HostEndpoint, HostNetwork } from "./host.ts";
import type { GatewayLimits } from "./limits.ts";

/** Runs a send whose failure only means that one datagram is lost. */
export function mayBeLost(send: () => void): void {
  try {
    send();
  } catch (error) {
    if (!(error instanceof NetError)) throw error;
  }
}

/** Carries datagrams between guests and the host's sockets, whichever side speaks first. */
export class UdpRelay {
  /**
   * By the guest's socket and the far address, but not the far port: a TFTP server answers from another one
   * (address-dependent filtering, RFC 4787 §5).
   */
  private readonly outbound: FlowTable<HostDatagramSocket>;
  private readonly inbound: FlowTable<ReturnType<Stack["udp"]["bind"]>>;

  constructor(
    private readonly udp: Stack["udp"],
    clock: Clock,
    host: HostNetwork | undefined,
    reach: Outbound,
    limits: GatewayLimits,
  ) {
    this.outbound = new FlowTable(clock, limits.udpFlows, limits.udpIdleMs * 1e6);
    this.inbound = new FlowTable(clock, limits.udpFlows, limits.udpIdleMs * 1e6);
    if (!host) return;
    const anyPort = udp.bind({
      port: "any",
      onMessage: (data, { address, port, localAddress, localPort }) => {
        const farAddress = hostAddressFor(localAddress, reach);
        if (!farAddress) return;
        const key = `${address} ${port} ${farAddress}`;
        const answer = (reply: Uint8Array, from: HostEndpoint): void => {
          this.outbound.touch(key);
          mayBeLost(() => anyPort.send(reply, { address, port, localAddress, localPort: from.port }));
        };
        const socket = this.outbound.touch(key) ?? this.outbound.add(key, host.openUdp(farAddress, answer));
        socket.send(data, { address: farAddress, port: localPort });
      },
    });
  }

  get flowCount(): number {
    return this.outbound.size + this.inbound.size;
  }

  /** Takes a datagram that `from` sent to a published port. Each sender gets a port of its own on the router. */
  sendInbound(
    data: Uint8Array,
    from: HostEndpoint,
    published: HostDatagramSocket & HostEndpoint,
    guest: { readonly address: IpAddress; readonly port: number },
  ): void {
    const key = `${from.address} ${from.port} ${published.address} ${published.port}`;
    const onMessage = (reply: Uint8Array): void => {
      this.inbound.touch(key);
      published.send(reply, from);
    };
    mayBeLost(() => {
      const socket = this.inbound.touch(key) ?? this.inbound.add(key, this.udp.bind({ address: ROUTER, onMessage }));
      socket.send(data, guest);
    });
  }

  close(): void {
    this.outbound.clear();
    this.inbound.clear();
  }
}
