import type { FaultName } from "./faults.ts";
import type { AccessSize } from "./host.ts";
import type { FrameDamage, LinkMode } from "./wire/port.ts";

/** One of the two rings, and the unit that works on it. */
export type Direction = "receive" | "transmit";

/** "power" is LAN_PWR_GOOD, "pci" is RST#, "software" is CTRL.RST (§14.7). */
export type ResetKind = "power" | "pci" | "software";

/** The conditions that stop a frame, each with what it means and the manual's section. */
export const CONDITIONS = {
  removed: { section: "4.1", text: "the controller is not on the bus" },
  "powered-down": { section: "6.3.1", text: "the controller is in D3, or memory decoding has never been enabled" },
  "no-link": { section: "8.6.5", text: "there is no link: the cable is out, or negotiation has not ended" },
  "phy-off": {
    section: "11.10.1",
    text: "the PHY is held by CTRL.PHY_RST, or its register 0 has power-down or isolate",
  },
  "link-in-reset": { section: "14.7", text: "CTRL.LRST holds the fibre or SerDes link in reset" },
  "link-not-set-up": { section: "8.6.2.1", text: "the PHY has a link, but CTRL.SLU is clear or CTRL.ILOS is set" },
  "speed-mismatch": { section: "8.6.2.2.1", text: "CTRL forces a speed that is not the speed of the PHY's link" },
  loopback: { section: "15.1.3", text: "loopback is on, which cuts the controller off from the wire" },
  "bus-master-off": { section: "4.1", text: "bus mastering is off in the PCI command register" },
  "dma-stalled": { section: "2.3.3", text: "an injected fault keeps the controller off the bus" },
  "ring-unset": { section: "13.4.27", text: "the ring's length register is 0" },
  "pointer-outside-ring": { section: "3.2.6", text: "the head or tail register points past the end of the ring" },
  "receiver-off": { section: "13.4.22", text: "RCTL.EN is clear" },
  "unicast-filter": { section: "3.2.1", text: "its destination matches no valid RAL/RAH pair, and RCTL.UPE is clear" },
  "multicast-filter": {
    section: "13.5.1",
    text: "its group has no bit in the MTA and matches no valid RAL/RAH pair, and RCTL.MPE is clear",
  },
  "broadcast-filter": { section: "13.4.22", text: "it is a broadcast, and RCTL.BAM is clear" },
  "vlan-filter": { section: "9.3", text: "RCTL.VFE is set, and its VLAN has no bit in the VFTA" },
  "cfi-filter": { section: "9.3", text: "RCTL.CFIEN is set, and its CFI bit differs from RCTL.CFI" },
  undersize: { section: "13.7.34", text: "it is shorter than 64 bytes with its FCS, and RCTL.SBP is clear" },
  oversize: { section: "13.4.22", text: "it is longer than 1522 bytes (16384 with RCTL.LPE) with its FCS" },
  damaged: { section: "3.2.1", text: "it has a bad FCS or a line error, and RCTL.SBP is clear" },
  "mac-control": { section: "8.7.4", text: "it is a MAC control frame, which the controller consumed" },
  management: { section: "5.6.24", text: "MANC sends it to the management controller" },
  overrun: { section: "3.2.7.4", text: "the receive FIFO is full" },
  "no-receive-descriptors": { section: "3.2.6", text: "RDH equals RDT, so the controller owns no buffer" },
  "transmitter-off": { section: "13.4.33", text: "TCTL.EN is clear" },
  "no-transmit-descriptors": { section: "3.4", text: "TDH equals TDT, so the controller has been given nothing" },
  "no-end-of-packet": { section: "3.3.3.1", text: "the descriptors up to TDT end without EOP" },
  paused: { section: "8.7.3", text: "the link partner sent a PAUSE frame" },
  "transmit-hang": { section: "3.4", text: "an injected fault has hung the transmit unit until the next reset" },
  empty: { section: "3.3.3", text: "its descriptors have no address or no length" },
  "too-long": { section: "3.3.3", text: "it is longer than 16288 bytes, or than the transmit FIFO less 80" },
  "bad-segmentation": { section: "3.3.6", text: "its segmentation context has an MSS of 0 or too long a header" },
  collisions: { section: "13.4.33", text: "it met a late collision, or more collisions than TCTL.CT allows" },
} as const;

/** Why a frame was dropped, or why a unit waits. */
export type Condition = keyof typeof CONDITIONS;

/** What a bus master cycle was for. */
export type DmaPurpose = `${Direction}-${"descriptor" | "data"}` | "msi";

/**
 * Something that the controller saw or did. A write is reported before it takes effect, a read before its side effects.
 * Byte arrays are valid only during the call.
 */
export type DeviceEvent =
  | { type: "config-read" | "config-write"; offset: number; sizeBytes: AccessSize; value: number }
  | {
      type: "register-read" | "register-write";
      offset: number;
      sizeBytes: AccessSize;
      value: number;
      window: "memory" | "io";
    }
  /** A write to IOADDR. */
  | { type: "io-address"; sizeBytes: AccessSize; value: number }
  | { type: "flash-read" | "flash-write"; offset: number; sizeBytes: AccessSize; value: number }
  /** An access inside a BAR while the command register or the power state has its decoding off. */
  | { type: "not-decoded"; window: "memory" | "io"; address: number }
  | {
      type: "dma-read" | "dma-write";
      purpose: DmaPurpose;
      address: number;
      sizeBytes: number;
      /** Nothing answered. */
      aborted: boolean;
    }
  /** A descriptor was read into the on-chip cache; its turn came; it was written back. */
  | {
      type: "descriptor-fetch" | "descriptor-use" | "descriptor-write-back";
      ring: Direction;
      index: number;
      bytes: Uint8Array;
    }
  /** These ICR bits were set, whether masked or not. */
  | { type: "interrupt-cause"; causes: number }
  /** The INTx line changed. `causes` is ICR under the mask. A message (MSI) is a "dma-write". */
  | { type: "interrupt"; asserted: boolean; causes: number }
  /** The frame left for the wire, or for loopback. */
  | { type: "frame-sent"; frame: Uint8Array; damage: FrameDamage | undefined }
  /** The frame passed the filters and is in the receive FIFO. */
  | { type: "frame-received"; frame: Uint8Array }
  /** The oldest received frame is in host memory, and ends in this descriptor. */
  | { type: "frame-delivered"; sizeBytes: number; index: number }
  | { type: "frame-dropped"; direction: Direction; frame: Uint8Array; condition: Condition }
  /** A unit has work that it cannot do for now. Reported each time it tries. */
  | { type: "stall"; direction: Direction; condition: Condition }
  /** STATUS.LU changed. */
  | { type: "link"; up: boolean; mode: LinkMode }
  /** An injected fault began or ended. */
  | { type: "fault"; name: FaultName; active: boolean }
  | { type: "wake"; asserted: boolean }
  | { type: "reset"; kind: ResetKind }
  /** `E1000.restore` replaced all state. */
  | { type: "restore" };

/** Called from inside the controller: it may peek, but must not access registers. */
export type DeviceObserver = (event: DeviceEvent, timeNs: number) => void;
