/** What the boot command line says about the network. docs/booting.md describes each word. */

import type { InterfaceOptions } from "../net/configuration.ts";

type Options = ReadonlyMap<string, string>;

/** The settings of card `index`, or undefined if it is to stay unused. The first card's words need no `eth0.` */
export function interfaceOptions(options: Options, index: number): InterfaceOptions | undefined {
  const word = (name: string): string | undefined =>
    options.get(`eth${index}.${name}`) ?? (index === 0 ? options.get(name) : undefined);
  const ip = (word("ip") ?? "dhcp").split(",");
  if (ip.length === 1 && ip[0] === "none") return undefined;

  const addresses = ip.filter((item) => item !== "dhcp" && item !== "slaac");
  if (!addresses.every((item) => item.includes("/"))) {
    throw new Error(`ip=${ip}: expected dhcp, slaac, none or ADDRESS/PREFIX, such as 10.0.2.15/24`);
  }
  const ipv6 = word("ipv6");
  if (ipv6 !== undefined && ipv6 !== "on" && ipv6 !== "off") throw new Error(`ipv6=${ipv6}: expected on or off`);
  if (ipv6 === "off" && ip.includes("slaac")) throw new Error("ip=slaac needs IPv6, and ipv6=off");
  const vlan = word("vlan");
  return {
    addresses,
    dhcp: ip.includes("dhcp"),
    gateway: word("gateway"),
    dns: word("dns")?.split(","),
    hostName: options.get("hostname"),
    ipv6: ipv6 === undefined ? undefined : ipv6 === "on",
    vlan: vlan === undefined ? undefined : wholeNumber("vlan", vlan),
  };
}

/** The words `PREFIX.NAME=NUMBER`, by name. */
export function limitOptions(options: Options, prefix: string): Record<string, number> {
  const limits: Record<string, number> = {};
  for (const [name, text] of options) {
    if (name.startsWith(`${prefix}.`)) limits[name.slice(prefix.length + 1)] = wholeNumber(name, text);
  }
  return limits;
}

function wholeNumber(name: string, text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new Error(`${name}=${text}: expected a whole number`);
}
