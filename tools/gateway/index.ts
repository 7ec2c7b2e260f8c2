// The gateway's core. Nothing that this file reaches needs Node, so it runs in a browser too.

export type { Outbound } from "./addresses.ts";
export { Gateway, type GatewayOptions, type Publication } from "./gateway.ts";
export type { HostBinding, HostNetwork } from "./host.ts";
export type { GatewayLimits } from "./limits.ts";
