/** The name server at 10.0.2.3, over UDP. */
import { type IpAddress, toAddress } from "../../net/address.ts";
import type { Stack } from "../../net/index.ts";
import { DNS_PORT, DnsCode, type DnsMessage, DnsType, encodeDns, parseDns } from "../../net/wire/dns.ts";
import { NAME_SERVER } from "./addresses.ts";
import type { HostNetwork } from "./host.ts";
import { mayBeLost } from "./udp-relay.ts";

export interface DnsOptions {
  readonly names: Readonly<Record<string, string>>;
  /** Without it, a name that is not in `names` does not exist. */
  readonly host: Pick<HostNetwork, "resolve" | "query"> | undefined;
  readonly mostLookups: number;
}

/** The host's resolver tells no time to live, and has a cache of its own. */
const TTL_SECONDS = 60;
/** As many as fit in 512 bytes beside the longest name. */
const MOST_ADDRESSES = 14;

export function serveDns(udp: Stack["udp"], { names, host, mostLookups }: DnsOptions): void {
  const known = new Map(
    Object.entries(names).map(([name, text]) => [name.toLowerCase().replace(/\.$/, ""), toAddress(text)]),
  );
  let lookups = 0;

  const answer = (data: Uint8Array, send: (reply: Uint8Array) => void): void => {
    const query = parseDns(data);
    if (!query || query.response) return;
    if (query.opcode) {
      send(replyTo(query, DnsCode.NotImplemented));
      return;
    }
    if (query.questions.length !== 1) {
      send(replyTo({ ...query, questions: [] }, DnsCode.FormatError));
      return;
    }
    const [{ name, type }] = query.questions;
    const address = known.get(name.toLowerCase());
    if (address !== undefined || !host) {
      send(withAddresses(query, address === undefined ? [] : [address]));
      return;
    }
    if (lookups >= mostLookups) {
      send(replyTo(query, DnsCode.ServerFailure));
      return;
    }

    // Addresses come from the host's resolver, which also knows its hosts file and its VPN. The gateway routes no
    // IPv6, so for AAAA that only tells whether the name exists.
    const looked =
      type === DnsType.A || type === DnsType.AAAA
        ? host.resolve(name).then((found) => withAddresses(query, found.map(toAddress)))
        : host.query(data);
    lookups++;
    looked
      .catch(() => replyTo(query, DnsCode.ServerFailure))
      .then((reply) => {
        lookups--;
        send(reply);
      });
  };
  const socket = udp.bind({
    address: NAME_SERVER,
    port: DNS_PORT,
    onMessage: (data, { address, port }) =>
      answer(data, (reply) => mayBeLost(() => socket.send(reply, { address, port }))),
  });
}

function replyTo(query: DnsMessage, code: DnsCode, answers: DnsMessage["answers"] = []): Uint8Array {
  const { id, opcode, recursionDesired, questions } = query;
  return encodeDns({
    id,
    opcode,
    recursionDesired,
    questions,
    response: true,
    recursionAvailable: true,
    code,
    answers,
  });
}

function withAddresses(query: DnsMessage, addresses: readonly IpAddress[]): Uint8Array {
  if (addresses.length === 0) return replyTo(query, DnsCode.NameError);
  const [{ name, type }] = query.questions;
  const ofType = addresses.filter((address) => type === (typeof address === "number" ? DnsType.A : DnsType.AAAA));
  const answers = ofType.slice(0, MOST_ADDRESSES).map((address) => ({ name, type, ttlSeconds: TTL_SECONDS, address }));
  return replyTo(query, DnsCode.NoError, answers);
}
