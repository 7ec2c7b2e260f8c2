import type { EthernetPort, FrameDamage, Link } from "../../../hw-sim/index.ts";
import { padded } from "../../machines/stream-port.ts";
import type { HostBinding, HostDatagramSocket, HostEndpoint } from "../host.ts";
import { nodeHost } from "../node-host.ts";
import type { Uplink } from "./uplink.ts";

/** QEMU's datagram protocol: one frame in each UDP datagram. Only the peer's datagrams are taken. */
export class DatagramPort implements EthernetPort, Uplink {
  readonly port = this;
  peer: HostEndpoint | undefined;
  private link: Link | undefined;
  private socket!: HostBinding & HostDatagramSocket;

  static async bind(at: HostEndpoint, peer?: HostEndpoint): Promise<DatagramPort> {
    const port = new DatagramPort();
    port.peer = peer;
    port.socket = await nodeHost().bindUdp(at, (frame, from) => {
      if (from.port === port.peer?.port && from.address === port.peer.address) port.link?.send(padded(frame));
    });
    return port;
  }

  get local(): HostEndpoint {
    return this.socket;
  }

  connect(link: Link | undefined): void {
    this.link = link;
  }

  receive(frame: Uint8Array, damage?: FrameDamage): void {
    if (this.peer && !damage) this.socket.send(frame, this.peer);
  }

  close(): void {
    this.socket.close();
  }
}
