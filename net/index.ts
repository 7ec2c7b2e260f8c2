/** `barewire/net`: the TCP/IP stack, usable alone in Node or a browser. docs/network.md is its manual. */

export type { AddressLike, IpAddress, IpFamily, Ipv4Address, Ipv6Address, Prefix } from "./address.ts";
export { familyOf, formatAddress, formatMac, parseAddress } from "./address.ts";
export type * from "./configuration.ts";
export type { StackOptions } from "./core.ts";
export type { Counters } from "./counters.ts";
export type { DeviceCapabilities, DeviceClient, NetDevice, TransmitOptions } from "./device.ts";
export { ReceiveFlag, TransmitFlag } from "./device.ts";
export type { Dns, DnsCallback, LookupOptions } from "./dns/resolver.ts";
export { NetError, type NetErrorCode } from "./errors.ts";
export type { StackLimits } from "./limits.ts";
export { FrameDevice, type FrameDeviceOptions } from "./link/frame-device.ts";
export type { PingCallback, PingOptions, PingReply } from "./ping.ts";
export type { Primitives } from "./primitives.ts";
export { createSockets, type Sockets } from "./sockets/index.ts";
export type * from "./sockets/types.ts";
export { Stack } from "./stack.ts";
export type { TcpLimits } from "./tcp/limits.ts";
export type * from "./tcp/socket.ts";
export type { Timer, Timers } from "./timers.ts";
export type { DatagramInfo, UdpBindOptions, UdpDestination, UdpOptions, UdpSocket, UdpSockets } from "./udp/socket.ts";
export { type DnsRecord, DnsType } from "./wire/dns.ts";
