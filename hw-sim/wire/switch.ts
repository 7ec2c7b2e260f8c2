import type { Clock } from "../host.ts";
import { Cable, type CableOptions } from "./cable.ts";
import type { EthernetPort, FrameDamage, Link } from "./port.ts";

/** The bounds of a switch's address table. */
export interface SwitchOptions {
  /** How long a silent address is remembered. Default 300 s, as in IEEE 802.1D. */
  agingNs?: number;
  /** How many addresses are remembered. Default 8192; the one learnt first goes first. */
  tableEntries?: number;
}

const HEADER_BYTES = 14;
/** 01:80:C2:00:00:00 to 0F, PAUSE among them, are for the next hop alone (IEEE 802.1D §7.12.6). */
const LINK_LOCAL_FIRST = 0x0180c2000000;
const LINK_LOCAL_LAST = 0x0180c200000f;

function addressAt(frame: Uint8Array, at: number): number {
  const high = (frame[at] << 16) | (frame[at + 1] << 8) | frame[at + 2];
  return high * 2 ** 24 + ((frame[at + 3] << 16) | (frame[at + 4] << 8) | frame[at + 5]);
}

class SwitchPort implements EthernetPort {
  link: Link | undefined;
  /** Frames pass only between ports of one side. */
  side = 0;
  /** What `Switch.connect` joined to it. */
  peer: EthernetPort | undefined;

  constructor(
    private readonly forward: (from: SwitchPort, frame: Uint8Array) => void,
    private readonly changed: (port: SwitchPort) => void,
  ) {}

  connect(link: Link | undefined): void {
    this.link = link;
    this.changed(this);
  }

  partnerChanged(): void {
    this.changed(this);
  }

  receive(frame: Uint8Array, damage?: FrameDamage): void {
    if (damage === undefined && frame.length >= HEADER_BYTES) this.forward(this, frame);
  }
}

/** A learning store-and-forward switch with any number of ports. It passes VLAN tags and jumbo frames as they are. */
export class Switch {
  private readonly ports = new Set<SwitchPort>();
  private readonly table = new Map<number, { port: SwitchPort; seenNs: number }>();
  private readonly agingNs: number;
  private readonly tableEntries: number;
  private cableCount = 0;

  constructor(
    private readonly clock: Clock,
    options: SwitchOptions = {},
  ) {
    this.agingNs = options.agingNs ?? 300e9;
    this.tableEntries = options.tableEntries ?? 8192;
    for (const [name, value] of Object.entries({ agingNs: this.agingNs, tableEntries: this.tableEntries })) {
      if (!(typeof value === "number" && value >= 0)) throw new RangeError(`a switch's ${name} cannot be ${value}`);
    }
  }

  /** A new port, for a cable of your own. */
  addPort(): EthernetPort {
    return new SwitchPort(this.forward, this.portChanged);
  }

  /** Cables `peer` to a new port. Without a seed, each cable gets a different one. */
  connect(peer: EthernetPort, options: CableOptions = {}): Cable {
    const port = new SwitchPort(this.forward, this.portChanged);
    port.peer = peer;
    return new Cable(this.clock, peer, port, { ...options, seed: options.seed ?? ++this.cableCount });
  }

  /**
   * Lets frames pass only inside each group; whatever is in none forms one more. Links stay up. A member is a port
   * given to `connect` or made by `addPort`.
   */
  partition(...groups: readonly (readonly EthernetPort[])[]): void {
    const ports = [...this.ports];
    const isMember = (port: SwitchPort, member: EthernetPort) => member === port || member === port.peer;
    if (!groups.flat().every((member) => ports.some((port) => isMember(port, member)))) {
      throw new RangeError("a partition names a port that is not cabled to this switch");
    }
    for (const port of ports) port.side = groups.findIndex((group) => group.some((one) => isMember(port, one))) + 1;
  }

  /** Ends a partition. */
  heal(): void {
    this.partition();
  }

  private readonly portChanged = (port: SwitchPort): void => {
    if (port.link === undefined) this.ports.delete(port);
    else this.ports.add(port);
    for (const [address, entry] of this.table) if (entry.port === port) this.table.delete(address);
  };

  private readonly forward = (from: SwitchPort, frame: Uint8Array): void => {
    const nowNs = this.clock.nowNs();
    if ((frame[6] & 1) === 0) this.learn(addressAt(frame, 6), from, nowNs);
    const destination = addressAt(frame, 0);
    if (destination >= LINK_LOCAL_FIRST && destination <= LINK_LOCAL_LAST) return;
    const known = this.table.get(destination);
    const targets = known !== undefined && nowNs - known.seenNs < this.agingNs ? [known.port] : this.ports;
    for (const port of targets) if (port !== from && port.side === from.side) port.link?.send(frame);
  };

  private learn(address: number, port: SwitchPort, nowNs: number): void {
    const entry = this.table.get(address);
    if (entry !== undefined) {
      entry.port = port;
      entry.seenNs = nowNs;
      return;
    }
    this.table.set(address, { port, seenNs: nowNs });
    if (this.table.size > this.tableEntries) {
      const [oldest] = this.table.keys();
      this.table.delete(oldest);
    }
  }
}
