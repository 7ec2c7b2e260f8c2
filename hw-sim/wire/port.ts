/** Anything that a cable can be plugged into. */
export interface EthernetPort {
  /** A cable was attached, or with `undefined` taken away. */
  connect(link: Link | undefined): void;
  /**
   * A frame has arrived, from its destination address to the end of its padding, without the FCS. The bytes are the
   * sender's: do not change them, and copy what must outlive the call. A port that is not a MAC drops damaged frames.
   */
  receive(frame: Uint8Array, damage?: FrameDamage): void;
  /** What the port offers its partner; `null` while it sends no signal. A port without it offers everything. */
  readonly abilities?: LinkAbilities | null;
  /** `Link.partner` has changed, or the partner has restarted negotiation. */
  partnerChanged?(): void;
}

/** A port's end of a cable. */
export interface Link {
  /** The frame may arrive, and be answered, inside this call. Its bytes are the caller's again on return. */
  send(frame: Uint8Array, damage?: FrameDamage): void;
  /** What the far end offers; `null` if the cable is pulled or the far end sends no signal. */
  readonly partner: LinkAbilities | null;
  /** Tells the far end that this port's `abilities` have changed. */
  announce(): void;
}

/** Megabits per second, and duplex. */
export type LinkMode = "10half" | "10full" | "100half" | "100full" | "1000half" | "1000full";

/** What a port advertises (IEEE 802.3 clause 28). */
export interface LinkAbilities {
  /** Without it the port is forced to the best of its modes. */
  readonly autoNegotiation: boolean;
  readonly modes: readonly LinkMode[];
  readonly pause: boolean;
  readonly asymmetricPause: boolean;
  /** The port tells its partner of a fault. */
  readonly remoteFault?: boolean;
  /** Who must give a 1000BASE-T link its clock: true for this port, false for its partner. Default: either may. */
  readonly master?: boolean;
}

/** What is wrong with a frame. A sound frame has none, and its FCS is computed only where software can see it. */
export interface FrameDamage {
  readonly kind: "crc" | "alignment" | "symbol" | "sequence" | "data" | "carrier-extension";
  /** The FCS that came with the frame, its first byte lowest. Default: a wrong one. */
  readonly fcs?: number;
}

/** Best first (IEEE 802.3 annex 28B.3). */
export const LINK_MODES: readonly LinkMode[] = ["1000full", "1000half", "100full", "100half", "10full", "10half"];

export const ALL_ABILITIES: LinkAbilities = {
  autoNegotiation: true,
  modes: LINK_MODES,
  pause: true,
  asymmetricPause: true,
};

/** What a frame occupies on the wire besides its own bytes: preamble, FCS and the gap that follows. */
export const WIRE_OVERHEAD_BYTES = 8 + 4 + 12;
