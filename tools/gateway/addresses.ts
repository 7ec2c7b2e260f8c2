import {
  formatAddress,
  type IpAddress,
  inPrefix,
  isLinkLocal,
  isLoopback,
  toAddress,
  toPrefix,
} from "../../net/address.ts";

// The addresses of QEMU's user networking, so that one image and one set of instructions fit both.
export const SUBNET = toPrefix("10.0.2.0/24");
export const ROUTER = toAddress("10.0.2.2") as number;
export const NAME_SERVER = toAddress("10.0.2.3") as number;
export const FIRST_GUEST = toAddress("10.0.2.15") as number;
export const LAST_GUEST = toAddress("10.0.2.254") as number;
export const GATEWAY_MAC = Uint8Array.of(0x52, 0x55, 0x0a, 0x00, 0x02, 0x02);

export const HOST_LOOPBACK = "127.0.0.1";

/** What guests may reach through the gateway: nothing, the host's loopback (as 10.0.2.2), or all that the host can. */
export type Outbound = "none" | "loopback" | "any";

/** Where on the host's side a guest's packet for `destination` goes; undefined if it may go nowhere. */
export function hostAddressFor(destination: IpAddress, outbound: Outbound): string | undefined {
  if (outbound === "none" || typeof destination !== "number") return undefined;
  if (destination === ROUTER) return HOST_LOOPBACK;
  // No router forwards these (RFC 1812 §5.3.7, RFC 3927 §7). Link-local ones include a cloud's metadata service.
  const firstByte = destination >>> 24;
  const martian = firstByte === 0 || firstByte >= 224 || isLoopback(destination) || isLinkLocal(destination);
  return outbound !== "any" || martian || inPrefix(destination, SUBNET) ? undefined : formatAddress(destination);
}
