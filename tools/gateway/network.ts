import { Cable, type Clock, type EthernetPort, Switch } from "../../hw-sim/index.ts";
import { UserError } from "../errors.ts";
import { DatagramPort } from "./cables/datagram.ts";
import { connectToPeer, listenForPeers } from "./cables/stream.ts";
import { openTap } from "./cables/tap.ts";
import type { Notify, Uplink } from "./cables/uplink.ts";
import { Gateway, type Publication } from "./gateway.ts";
import type { HostBinding } from "./host.ts";
import { nodeHost } from "./node-host.ts";
import { type NetOption, parseNet, parsePublication } from "./options.ts";

export { NET_HELP } from "./options.ts";

export interface NetworkOptions {
  readonly clock: Clock;
  /** The text of `--net`. Default "user". */
  readonly net?: string;
  /** The text of each `-p`. */
  readonly publish?: readonly string[];
  readonly seed?: number;
  /** Default: a line on standard error. */
  readonly notify?: Notify;
}

/** All that lies beyond a machine's cards under `barewire run`. */
export interface OpenNetwork {
  /** With the addresses and ports that were bound. */
  readonly published: readonly (Publication & { readonly address: string })[];
  /** Publishes one more port. Only the gateway can. */
  publish?(publication: Publication): Promise<HostBinding>;
  /** Cables a machine's ports, and gives the cables in their order. Remove them before the next call. */
  connect(ports: readonly EthernetPort[]): Cable[];
  close(): void;
}

const toStandardError: Notify = (message) => console.error(`barewire: ${message}`);

/** Takes every socket that the options need, so that a port in use is known before anything boots. */
export async function openNetwork(options: NetworkOptions): Promise<OpenNetwork> {
  const { clock, net = "user", publish = [] } = options;
  const choice = parseNet(net);
  const publications = publish.map(parsePublication);
  if (choice.kind !== "gateway" && publications.length > 0) {
    throw new UserError(`-p needs the gateway, which --net ${net} replaces; reach the guest over that cable instead`);
  }
  const uplink = await openUplink(choice, options);
  const published: OpenNetwork["published"][number][] = [];
  try {
    for (const publication of publications) {
      const { address, port } = await (uplink as Gateway).publish(publication);
      published.push({ ...publication, address, port });
    }
  } catch (error) {
    uplink.close();
    throw error;
  }
  let trunk: Cable | undefined;
  return {
    published,
    publish: uplink instanceof Gateway ? (publication) => uplink.publish(publication) : undefined,
    connect(ports) {
      trunk?.remove();
      trunk = undefined;
      // With no switch between them, the gateway hears the card's PAUSE frames.
      if (ports.length === 1) return [new Cable(clock, ports[0], uplink.port)];
      const hub = new Switch(clock);
      trunk = hub.connect(uplink.port);
      return ports.map((port) => hub.connect(port));
    },
    close: () => uplink.close(),
  };
}

async function openUplink(
  choice: NetOption,
  { clock, seed, notify = toStandardError }: NetworkOptions,
): Promise<Uplink> {
  switch (choice.kind) {
    case "gateway":
      return new Gateway({ clock, host: nodeHost(), outbound: choice.outbound, seed });
    case "listen":
      return listenForPeers(choice.at, clock, notify);
    case "connect":
      return connectToPeer(choice.at, clock, notify);
    case "dgram":
      return DatagramPort.bind(choice.local, choice.remote);
    case "tap":
      return openTap(choice.name, notify);
  }
}
