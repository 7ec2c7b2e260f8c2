import process from "node:process";
import {
  BROADCAST_IPV4,
  familyOf,
  formatAddress,
  formatMac,
  ipv6,
  isLoopback,
  networkOf,
  type Prefix,
} from "../../net/address.ts";
import { stack } from "../network.ts";
import { currentPlatform } from "../platform.ts";
import { ERRNO } from "./internal/errors.ts";

const { memoryUsage } = currentPlatform();

export const EOL = "\n";
export const devNull = "/dev/null";
export const constants = { errno: ERRNO, signals: {} };
export const { uptime } = process;
export const arch = (): string => process.arch;
export const platform = (): string => process.platform;
export const type = (): string => "Barewire";
export const machine = (): string => "i686";
export const release = (): string => process.versions.node;
export const version = (): string => `Barewire, with the modules of Node ${process.version}`;
export const endianness = (): string => "LE";
export const hostname = (): string => process.env.HOSTNAME ?? "barewire";
export const homedir = process.cwd;
/** It does not exist, and cannot be made. Packages ask for it as they load, long before any would write there. */
export const tmpdir = (): string => "/tmp";
export const availableParallelism = (): number => 1;
/** Node's own answer where a CPU's details are not to be had. */
export const cpus = (): never[] => [];
export const totalmem = (): number => memoryUsage().totalBytes;
export const freemem = (): number => totalmem() - memoryUsage().usedBytes;

function describeAddress({ address, prefixLength }: Prefix, mac: Uint8Array): object {
  const allOnes = familyOf(address) === 4 ? BROADCAST_IPV4 : ipv6(...new Array(8).fill(0xffff));
  return {
    address: formatAddress(address),
    netmask: formatAddress(networkOf({ address: allOnes, prefixLength })),
    family: `IPv${familyOf(address)}`,
    mac: formatMac(mac),
    internal: isLoopback(address),
    cidr: `${formatAddress(address)}/${prefixLength}`,
  };
}

export function networkInterfaces(): Record<string, object[]> {
  const configured = stack.interfaces.filter(({ addresses }) => addresses.length > 0);
  return Object.fromEntries(
    configured.map(({ name, mac, addresses }) => [name, addresses.map((one) => describeAddress(one, mac))]),
  );
}
