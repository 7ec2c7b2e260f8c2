/** Makes interfaces. All options are checked before anything changes. */

import {
  ANY_IPV4,
  ANY_IPV6,
  formatAddress,
  formatMac,
  type IpAddress,
  inPrefix,
  isLinkLocal,
  LOOPBACK_IPV4,
  LOOPBACK_IPV6,
  type Prefix,
  toAddress,
  toPrefix,
} from "../address.ts";
import type { InterfaceOptions } from "../configuration.ts";
import type { Core } from "../core.ts";
import type { NetDevice } from "../device.ts";
import { DhcpClient } from "../dhcp/client.ts";
import { NetError } from "../errors.ts";
import { checkHostAddress, checkOwnPrefix } from "../ip/assignment.ts";
import { RouterDiscovery } from "../ipv6/routers.ts";
import { checkInteger } from "../limits.ts";
import { isDnsName } from "../wire/dns-name.ts";
import { isUnicastMac } from "../wire/ethernet.ts";
import { Ipv4, Ipv6 } from "../wire/ip.ts";
import { FrameDevice } from "./frame-device.ts";
import { Interface, type InterfaceSettings } from "./interface.ts";
import { Port } from "./port.ts";

const LOOPBACK_MTU = 16_384;
const LOOPBACK_QUEUE_BYTES = 256 * 1024;

function refuse(detail: string): never {
  throw new NetError("EINVAL", detail);
}

function attach(core: Core, device: NetDevice, settings: InterfaceSettings): Interface {
  let port = core.ports.find((known) => known.device === device);
  if (!port) {
    port = new Port(core, device);
    core.ports.push(port);
    device.attach(port);
  }
  const iface = new Interface(core, port, settings);
  core.interfaces.push(iface);
  port.add(iface);
  port.updateMulticastFilter();
  iface.reconfigure();
  return iface;
}

export function createLoopback(core: Core): void {
  const device: FrameDevice = new FrameDevice({
    mac: new Uint8Array(6),
    mtu: LOOPBACK_MTU,
    queueBytes: LOOPBACK_QUEUE_BYTES,
    send: (frame) => device.receive(frame),
  });
  const settings = {
    name: "lo",
    vlanId: 0,
    ipv6: true,
    transparent: false,
    conflictDetection: "off",
    dns: [],
  } as const;
  const iface = attach(core, device, settings);
  iface.assign({ address: LOOPBACK_IPV4, prefixLength: 8, origin: "static" });
  iface.assign({ address: LOOPBACK_IPV6, prefixLength: 128, origin: "static" });
}

function settingsOf(core: Core, device: NetDevice, options: InterfaceOptions): InterfaceSettings {
  const { transparent = false, conflictDetection = "optimistic" } = options;
  const ipv6 = options.ipv6 ?? (!transparent && device.mtu >= Ipv6.MinMtu);
  if (!isUnicastMac(device.mac)) refuse(`${formatMac(device.mac)} is not the MAC address of one host`);
  checkInteger("the device's mtu", device.mtu, ipv6 ? Ipv6.MinMtu : Ipv4.MinMtu, 0xffff);
  if (!["optimistic", "strict", "off"].includes(conflictDetection)) {
    refuse(`conflictDetection must be "optimistic", "strict" or "off", not ${String(conflictDetection)}`);
  }
  const vlanId = options.vlan === undefined ? 0 : checkInteger("vlan", options.vlan, 1, 4094);
  const known = core.ports.findIndex((port) => port.device === device);
  const taken = core.ports[known]?.interfaceOn(vlanId);
  if (taken) refuse(`the device has that interface already: ${taken.name}`);
  const name = options.name ?? `eth${(known < 0 ? core.ports.length : known) - 1}${vlanId ? `.${vlanId}` : ""}`;
  if (core.interfaces.some((iface) => iface.name === name)) refuse(`there is an interface named ${name} already`);
  return { name, vlanId, ipv6, transparent, conflictDetection, dns: (options.dns ?? []).map(toAddress) };
}

function checkGateway(gateway: IpAddress, prefixes: readonly Prefix[]): IpAddress {
  checkHostAddress("a gateway", gateway);
  const own = prefixes.filter(({ address }) => typeof address === typeof gateway);
  // A lone address has no network for its gateway to be in.
  const isLone = ({ address, prefixLength }: Prefix) => prefixLength === (typeof address === "number" ? 32 : 128);
  if (own.length > 0 && !isLinkLocal(gateway) && !own.some((prefix) => isLone(prefix) || inPrefix(gateway, prefix))) {
    const networks = own.map(({ address, prefixLength }) => `${formatAddress(address)}/${prefixLength}`);
    refuse(`the gateway ${formatAddress(gateway)} is outside ${networks.join(" and ")}`);
  }
  return gateway;
}

export function createInterface(core: Core, device: NetDevice, options: InterfaceOptions): Interface {
  const settings = settingsOf(core, device, options);
  const prefixes = (options.addresses ?? []).map((text) => checkOwnPrefix(toPrefix(text), settings.ipv6));
  if (new Set(prefixes.map(({ address }) => address)).size < prefixes.length) refuse("an address is given twice");
  const room = core.limits.addresses - (settings.ipv6 ? 1 : 0) - (options.dhcp ? 1 : 0);
  checkInteger("the number of addresses", prefixes.length, 0, room);
  const gateway = options.gateway === undefined ? undefined : checkGateway(toAddress(options.gateway), prefixes);
  const { hostName } = options;
  if (hostName !== undefined && !isDnsName(hostName)) refuse(`${JSON.stringify(hostName)} is not a host name`);

  const iface = attach(core, device, settings);
  if (iface.linkUp) iface.emit({ type: "link", up: true });
  for (const prefix of prefixes) iface.assign({ ...prefix, origin: "static" });
  if (gateway !== undefined) {
    const address = typeof gateway === "number" ? ANY_IPV4 : ANY_IPV6;
    core.routes.set({ address, prefixLength: 0, gateway, iface, metric: 0, origin: "static" }, Infinity);
  }
  if (options.dhcp) iface.dhcp = new DhcpClient(iface, hostName);
  if (settings.ipv6) iface.routers = new RouterDiscovery(iface);
  return iface;
}
