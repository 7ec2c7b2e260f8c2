import type { Core } from "../core.ts";
import { type DeviceClient, type NetDevice, ReceiveFlag, TransmitFlag } from "../device.ts";
import { PacketFlag } from "../ip/packet.ts";
import { receiveArp } from "../ipv4/arp.ts";
import { receiveIpv4 } from "../ipv4/input.ts";
import { receiveIpv6 } from "../ipv6/input.ts";
import { OVERHEAD_BYTES } from "../limits.ts";
import { viewOf } from "../wire/bytes.ts";
import { Ethernet, EtherType, multicastMac } from "../wire/ethernet.ts";
import type { Interface } from "./interface.ts";

interface WaitingFrame {
  readonly frame: Uint8Array;
  /** For the device to insert, or 0. */
  readonly vlanTag: number;
}

const MAX_URGENT_FRAMES = 64;

/** The stack's side of one device: Ethernet, and the interfaces that share it by VLAN. */
export class Port implements DeviceClient {
  /** Covers the device's transmit memory. */
  readonly view: DataView;
  private untagged: Interface | undefined;
  private readonly byVlan = new Map<number, Interface>();
  private readonly macHigh: number;
  private readonly macLow: number;
  /** Frames that found the device full. The urgent ones, which find neighbours and keep leases, go first. */
  private readonly urgent: WaitingFrame[] = [];
  private readonly backlog: WaitingFrame[] = [];
  private backlogBytes = 0;

  constructor(
    private readonly core: Core,
    readonly device: NetDevice,
  ) {
    this.view = viewOf(device.transmitMemory);
    this.macHigh = viewOf(device.mac).getInt32(0);
    this.macLow = viewOf(device.mac).getUint16(4);
  }

  /** VLAN 0 stands for frames without a tag. */
  interfaceOn(vlanId: number): Interface | undefined {
    return this.byVlan.get(vlanId);
  }

  add(iface: Interface): void {
    this.byVlan.set(iface.vlanId, iface);
    if (iface.vlanId === 0) this.untagged = iface;
    // A filter must pass VLAN 0 too, which only carries a priority.
    else this.device.setVlans?.([...new Set([0, ...this.byVlan.keys()])]);
  }

  updateMulticastFilter(): void {
    const groups = [...this.byVlan.values()].flatMap((iface) => [...iface.igmp.groups(), ...iface.mld.groups()]);
    this.device.setMulticast?.(groups.map(multicastMac));
  }

  receive(bytes: Uint8Array, view: DataView, start: number, end: number, deviceFlags: number): void {
    const core = this.core;
    const train = core.tcp.train;
    try {
      if (end - start === train.frameBytes && train.take(bytes, view, start, deviceFlags)) return;
      train.frameBytes = -1;
      if (!core.inBatch) {
        core.inBatch = true;
        core.packet.nowMs = core.timers.now();
      }
      let at = start + Ethernet.HeaderBytes;
      if (at > end) return void core.counters.drop("ethernet.truncated");
      let flags = deviceFlags;
      if (view.getInt32(start) !== this.macHigh || view.getUint16(start + 4) !== this.macLow) {
        if ((bytes[start] & 1) === 0) return void core.counters.drop("ethernet.otherHost");
        // A hub or a multicast socket sends our own frames back, and they would look like address conflicts.
        const fromUs = view.getInt32(start + 6) === this.macHigh && view.getUint16(start + 10) === this.macLow;
        if (fromUs) return void core.counters.drop("ethernet.ownFrame");
        flags |= PacketFlag.LinkGroup;
      }
      let type = view.getUint16(start + Ethernet.TypeAt);
      let iface = this.untagged;
      if (flags & ReceiveFlag.Vlan) iface = this.byVlan.get((flags >> 16) & Ethernet.VlanIdMask);
      else if (type === EtherType.Vlan) {
        if (at + Ethernet.TagBytes > end) return void core.counters.drop("ethernet.truncated");
        iface = this.byVlan.get(view.getUint16(at) & Ethernet.VlanIdMask);
        type = view.getUint16(at + 2);
        at += Ethernet.TagBytes;
      }
      if (iface === undefined) core.counters.drop("ethernet.otherVlan");
      else if (type === EtherType.Ipv4) receiveIpv4(iface, bytes, view, at, end, flags);
      else if (type === EtherType.Arp) receiveArp(iface, bytes, view, at, end, flags);
      else if (type !== EtherType.Ipv6) core.counters.drop("ethernet.unknownType");
      else {
        core.packet.frameStart = start;
        receiveIpv6(iface, bytes, view, at, end, flags);
      }
      if (train.leader !== null) train.start(bytes, start, end, deviceFlags, core.packet);
    } catch (error) {
      core.report(error);
    }
  }

  receiveDone(): void {
    const core = this.core;
    core.inBatch = false;
    try {
      core.tcp.receiveDone();
    } catch (error) {
      core.report(error);
    }
    if (!core.due) core.wake();
  }

  transmitReady(): void {
    if (this.drain()) this.core.transmitReady();
  }

  linkChanged(up: boolean): void {
    this.core.epoch++;
    if (!up) {
      for (const _lost of [...this.urgent.splice(0), ...this.backlog.splice(0)]) this.core.counters.drop("link.down");
      this.backlogBytes = 0;
    }
    for (const iface of this.byVlan.values()) iface.linkChanged(up);
    this.transmitReady();
  }

  /** Sends a finished frame, now or when there is room. */
  send(frame: Uint8Array, vlanTag: number, urgent: boolean): void {
    const { core } = this;
    const cost = frame.length + OVERHEAD_BYTES;
    if (!this.device.linkUp) return void core.counters.drop("link.down");
    if (urgent ? this.urgent.length >= MAX_URGENT_FRAMES : this.backlogBytes + cost > core.limits.backlogBytes) {
      return void core.counters.drop("link.deviceFull");
    }
    (urgent ? this.urgent : this.backlog).push({ frame, vlanTag });
    if (!urgent) this.backlogBytes += cost;
    // Paths then leave their short cut, and so cannot take the room that these frames wait for.
    if (!this.drain()) core.epoch++;
  }

  /** Hands the device what has waited. False if some of it still does. */
  drain(): boolean {
    const { device, urgent, backlog } = this;
    while (urgent.length > 0 || backlog.length > 0) {
      const queue = urgent.length > 0 ? urgent : backlog;
      const { frame, vlanTag } = queue[0];
      const at = device.reserve(frame.length);
      if (at < 0) return false;
      queue.shift();
      if (queue === backlog) this.backlogBytes -= frame.length + OVERHEAD_BYTES;
      device.transmitMemory.set(frame, at);
      if (vlanTag === 0) device.commit(frame.length);
      else device.commit(frame.length, { ...NO_OFFLOAD, flags: TransmitFlag.Vlan, vlanTag });
      this.core.wake();
    }
    return true;
  }
}

export const NO_OFFLOAD = {
  flags: 0,
  ipStart: 0,
  transportStart: 0,
  payloadStart: 0,
  mss: 0,
  vlanTag: 0,
  payload: null,
};
