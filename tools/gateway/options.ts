/** The text of `--net` and `-p`. */
import { formatAddress, parseAddress } from "../../net/address.ts";
import { UserError } from "../errors.ts";
import { HOST_LOOPBACK, type Outbound } from "./addresses.ts";
import type { StreamAddress } from "./cables/stream.ts";
import type { Publication } from "./gateway.ts";
import type { HostEndpoint } from "./host.ts";

export type NetOption =
  | { readonly kind: "gateway"; readonly outbound: Outbound }
  | { readonly kind: "listen" | "connect"; readonly at: StreamAddress }
  | { readonly kind: "dgram"; readonly local: HostEndpoint; readonly remote: HostEndpoint }
  | { readonly kind: "tap"; readonly name: string };

export const NET_HELP =
  "user, loopback, isolated, listen=[ADDR:]PORT|PATH, connect=[ADDR:]PORT|PATH, dgram=[ADDR:]PORT,[ADDR:]PORT or tap=NAME";

const GATEWAY_MODES = new Map<string, Outbound>([
  ["user", "any"],
  ["loopback", "loopback"],
  ["isolated", "none"],
]);

type Refuse = (cause: string) => never;

const refusing =
  (option: string, text: string): Refuse =>
  (cause) => {
    throw new UserError(`${option} ${JSON.stringify(text)}: ${cause}`);
  };

export function parseNet(text: string): NetOption {
  const refuse: Refuse = refusing("--net", text);
  const outbound = GATEWAY_MODES.get(text);
  if (outbound) return { kind: "gateway", outbound };
  const [, kind, value] = /^(\w+)=(.+)$/s.exec(text) ?? [];
  if (kind === "listen" || kind === "connect") {
    return { kind, at: /[/\\]/.test(value) ? value : parseEndpoint(value, 1, refuse) };
  }
  if (kind === "dgram") {
    const ends = value.split(",");
    if (ends.length !== 2) refuse("give this side's port and then the other's, as in dgram=5000,5001");
    const [local, remote] = ends.map((end) => parseEndpoint(end, 1, refuse));
    if (local.address.includes(":") !== remote.address.includes(":")) refuse("one address is IPv4 and the other IPv6");
    return { kind, local, remote };
  }
  if (kind !== "tap") refuse(`expected ${NET_HELP}`);
  // The name goes into socat's own syntax, where most punctuation means something.
  if (!/^\w[\w.-]{0,14}$/.test(value)) refuse("a device's name is up to 15 letters, digits, dots and dashes");
  return { kind, name: value };
}

/** `[ADDR:]HOST:GUEST[/udp]`. */
export function parsePublication(text: string): Publication {
  const refuse: Refuse = refusing("-p", text);
  const [, host, guest, protocol = "tcp"] = /^(.+):([^:/]*)(?:\/(.*))?$/s.exec(text) ?? [];
  if (host === undefined) refuse("expected [ADDR:]HOST:GUEST[/udp], as in 8080:80");
  if (protocol !== "tcp" && protocol !== "udp") refuse(`the protocol is tcp or udp, not ${JSON.stringify(protocol)}`);
  return { protocol, ...parseEndpoint(host, 0, refuse), guestPort: parsePort(guest, 1, refuse) };
}

function parseEndpoint(text: string, leastPort: number, refuse: Refuse): HostEndpoint {
  const colon = text.lastIndexOf(":");
  const host = colon < 0 ? "localhost" : text.slice(0, colon).replace(/^\[(.*)\]$/, "$1");
  const address = parseAddress(host === "localhost" ? HOST_LOOPBACK : host);
  if (address === undefined) refuse(`${JSON.stringify(host)} is not an IP address`);
  return { address: formatAddress(address), port: parsePort(text.slice(colon + 1), leastPort, refuse) };
}

function parsePort(text: string, least: number, refuse: Refuse): number {
  const port = /^\d{1,5}$/.test(text) ? Number(text) : -1;
  return port >= least && port <= 0xffff
    ? port
    : refuse(`${JSON.stringify(text)} is not a port from ${least} to 65535`);
}
