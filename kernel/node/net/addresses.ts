import { familyOf, formatAddress, type IpAddress, parseAddress } from "../../../net/address.ts";
import { NetError } from "../../../net/errors.ts";
import { coded, systemError } from "../internal/errors.ts";

export interface AddressInfo {
  readonly address: string;
  readonly family: string;
  readonly port: number;
}

export const addressInfo = (address: IpAddress, port: number): AddressInfo => ({
  address: formatAddress(address),
  family: `IPv${familyOf(address)}`,
  port,
});

export function isIP(text: string): 0 | 4 | 6 {
  if (typeof text !== "string") return 0;
  const isIpv6 = text.includes(":");
  // An IPv6 address may name its zone.
  return parseAddress(isIpv6 ? text.replace(/%[\w.:-]+$/, "") : text) === undefined ? 0 : isIpv6 ? 6 : 4;
}

export const isIPv4 = (text: string): boolean => isIP(text) === 4;
export const isIPv6 = (text: string): boolean => isIP(text) === 6;

/** A port may be given as text, as when it comes from the environment. */
export function checkedPort(given: unknown): number {
  const port = typeof given === "number" || (typeof given === "string" && given.trim() !== "") ? Number(given) : -1;
  if (Number.isInteger(port) && port >= 0 && port <= 0xffff) return port;
  throw coded(new RangeError(`Port should be >= 0 and < 65536. Received ${String(given)}.`), "ERR_SOCKET_BAD_PORT");
}

/** The stack's error as Node would word it, such as `connect ECONNREFUSED 10.0.2.2:80`. */
export function socketError(error: unknown, syscall: string, peer?: { address: string; port: number }): Error {
  if (!(error instanceof NetError)) return error as Error;
  return systemError(
    `${syscall} ${error.code}${peer ? ` ${peer.address}:${peer.port}` : ""}`,
    error.code,
    syscall,
    peer,
  );
}
