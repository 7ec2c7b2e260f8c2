/** Frames to inject. Whatever is not given is as if the gateway sent it to the first guest. */
import { parseMac } from "../../hw-sim/bytes.ts";
import { formatMac, toAddress } from "../../net/address.ts";
import { FIRST_GUEST, GATEWAY_MAC, ROUTER } from "../gateway/addresses.ts";

/** One end of a frame. A `Guest` is one. */
export interface Station {
  readonly mac?: string;
  readonly address?: string;
}

interface Ends {
  readonly from?: Station;
  /** Default: the broadcast MAC address, and 10.0.2.15. */
  readonly to?: Station;
  readonly vlan?: number;
}

type Payload = string | Uint8Array;

const BROADCAST = "ff:ff:ff:ff:ff:ff";
const LOCAL_EXPERIMENTAL = 0x88b5;
const MIN_FRAME_BYTES = 60;

const macBytes = (text: string): Buffer => Buffer.from(parseMac(text));

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(2 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt16BE(value, 2 * index);
  return bytes;
}

function addressBytes(station: Station | undefined, otherwise: number): Buffer {
  const address = toAddress(station?.address ?? otherwise);
  if (typeof address !== "number") throw new RangeError(`${station?.address} is not an IPv4 address`);
  return words(address >>> 16, address & 0xffff);
}

const sourceMac = ({ from }: Ends): Buffer => macBytes(from?.mac ?? formatMac(GATEWAY_MAC));
const addresses = ({ from, to }: Ends): Buffer[] => [addressBytes(from, ROUTER), addressBytes(to, FIRST_GUEST)];

/** Fills in the checksum at `offset` (RFC 1071). It is never 0, which to UDP would mean "none". */
function withChecksum(parts: readonly Buffer[], offset: number, pseudoHeader: readonly Buffer[] = []): Buffer {
  const bytes = Buffer.concat(parts);
  const covered = Buffer.concat([...pseudoHeader, bytes]);
  const sum = covered.reduce((total, byte, index) => total + (index & 1 ? byte : byte << 8), 0);
  bytes.writeUInt16BE(0xffff - (sum % 0xffff), offset);
  return bytes;
}

function ethernet(options: Ends & { readonly type?: number; readonly payload?: Payload } = {}): Uint8Array {
  const { to, vlan, type = LOCAL_EXPERIMENTAL, payload = "" } = options;
  const types = vlan === undefined ? words(type) : words(0x8100, vlan, type);
  const frame = Buffer.concat([macBytes(to?.mac ?? BROADCAST), sourceMac(options), types, Buffer.from(payload)]);
  return new Uint8Array(Buffer.concat([frame], Math.max(frame.length, MIN_FRAME_BYTES)));
}

function ipv4(options: Ends & { readonly protocol: number; readonly payload: Payload }): Uint8Array {
  const payload = Buffer.from(options.payload);
  const fixed = words(0x4500, 20 + payload.length, 0, 0x4000, (64 << 8) | options.protocol, 0);
  const header = withChecksum([fixed, ...addresses(options)], 10);
  return ethernet({ ...options, type: 0x0800, payload: Buffer.concat([header, payload]) });
}

/** Builders of well-formed frames, padded to 60 bytes. */
export const frames = {
  /** Any payload. The default type, 0x88b5, is for experiments. */
  ethernet,

  /** Any IPv4 packet. */
  ipv4,

  /** "Who has `to.address`?" */
  arpRequest(options: Ends = {}): Uint8Array {
    const [sender, target] = addresses(options);
    const payload = Buffer.concat([words(1, 0x0800, 0x0604, 1), sourceMac(options), sender, words(0, 0, 0), target]);
    return ethernet({ ...options, type: 0x0806, payload });
  },

  /** An ICMP echo request. */
  ping(options: Ends & { readonly sequence?: number; readonly payload?: Payload } = {}): Uint8Array {
    const { sequence = 1, payload = "" } = options;
    const message = withChecksum([words(0x0800, 0, 1, sequence), Buffer.from(payload)], 2);
    return ipv4({ ...options, protocol: 1, payload: message });
  },

  /** A datagram to `port`. */
  udp(options: Ends & { readonly port: number; readonly fromPort?: number; readonly payload?: Payload }): Uint8Array {
    const payload = Buffer.from(options.payload ?? "");
    const header = words(options.fromPort ?? 40_000, options.port, 8 + payload.length, 0);
    const datagram = withChecksum([header, payload], 6, [...addresses(options), words(17, 8 + payload.length)]);
    return ipv4({ ...options, protocol: 17, payload: datagram });
  },
};
