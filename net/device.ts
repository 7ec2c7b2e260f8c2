/**
 * An Ethernet device, as the stack sees it. Frames have no FCS. They are built in the device's own memory and read from
 * it, by offset, so that the data path allocates nothing.
 */
export interface NetDevice {
  readonly mac: Uint8Array;
  /** The largest IP packet that fits in a frame. */
  readonly mtu: number;
  readonly linkUp: boolean;
  readonly capabilities: DeviceCapabilities;
  /** Where `reserve` finds room. The same memory for the device's whole life. */
  readonly transmitMemory: Uint8Array;

  /** Starts delivery. Frames that arrived earlier may be lost. */
  attach(client: DeviceClient): void;
  /**
   * Finds room for a frame, and returns its offset in `transmitMemory`; or -1 if the device is full, and then
   * `transmitReady` follows once there is room. A reservation that is not committed lapses at the next `reserve`.
   */
  reserve(sizeBytes: number): number;
  /** Queues the first `sizeBytes` of the reservation. The device pads short frames, and does not keep `options`. */
  commit(sizeBytes: number, options?: TransmitOptions): void;
  /** Starts sending all that is queued. Call it once per batch. */
  flush(): void;

  /** Replaces the set of multicast addresses to receive. A device without it receives them all. */
  setMulticast?(addresses: readonly Uint8Array[]): void;
  setPromiscuous?(enabled: boolean): void;
  /** Replaces the set of VLANs to receive. A device without it receives them all, with the tags in the frames. */
  setVlans?(ids: readonly number[]): void;
  /** The device's counters since it started, by name. */
  counters?(): Record<string, number>;
  /** Ends all DMA and interrupts. */
  stop?(): void;
}

/** The work that a device can take over from the stack. What is absent, it cannot. */
export interface DeviceCapabilities {
  /** Fills in IPv4 header, TCP and UDP checksums. */
  readonly transmitChecksum?: boolean;
  /** The largest frame that it will cut into TCP segments, over IPv4 and over IPv6. Needs `transmitChecksum`. */
  readonly segmentationBytesIpv4?: number;
  readonly segmentationBytesIpv6?: number;
  /** Reads `TransmitOptions.payload` from where it lies. */
  readonly scatterGather?: boolean;
  /** Inserts 802.1Q tags. */
  readonly vlanInsertion?: boolean;
}

/** What a device is asked to do with a frame that it sends. */
export enum TransmitFlag {
  /** Fill in the IPv4 header checksum, which holds zero. */
  Ipv4Checksum = 1,
  /** Finish the checksum. Its field holds the pseudo-header's sum, not complemented. */
  TcpChecksum = 2,
  UdpChecksum = 4,
  /** Cut the payload into segments of `mss`. Goes with the checksum flags; the pseudo-header's sum omits the length. */
  Segment = 8,
  Ipv6 = 16,
  /** Insert `vlanTag`. */
  Vlan = 32,
}

/** Offsets count from the start of the frame. A field matters only with the flag that needs it. */
export interface TransmitOptions {
  /** `TransmitFlag` bits. */
  flags: number;
  ipStart: number;
  transportStart: number;
  /** Where the TCP payload starts. */
  payloadStart: number;
  /** The stack cuts segments of less than 256 bytes itself: a device has only so much room for their headers. */
  mss: number;
  vlanTag: number;
  /** With `scatterGather`: the rest of the frame, after the committed bytes. It must not change until it is sent. */
  payload: Uint8Array | null;
}

/** What a device has done with a frame that it received. */
export enum ReceiveFlag {
  /** The device found the checksum good. Without the flag the stack checks it. */
  Ipv4ChecksumGood = 1,
  TransportChecksumGood = 2,
  /** The device took an 802.1Q tag out of the frame; it is in bits 31:16 of the flags. */
  Vlan = 4,
}

/** The device's rings are consistent during each of these calls, so the client may transmit from inside them. */
export interface DeviceClient {
  /** The frame is `bytes[start, end)`, and only until the call returns. `view` covers the same memory as `bytes`. */
  receive(bytes: Uint8Array, view: DataView, start: number, end: number, flags: number): void;
  /** Ends a batch of `receive` calls. */
  receiveDone(): void;
  transmitReady(): void;
  linkChanged(up: boolean): void;
}
