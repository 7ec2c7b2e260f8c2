import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatAddress, ipv6 } from "../../../net/address.ts";
import { acquainted, dualStranger, Host, stranger } from "./host.ts";

const PAD = "00010400000000";
const DROPS = {
  "udp v6 cut=53": "ipv6.truncated",
  "udp v6 iplen=99": "ipv6.truncated",
  "udp v6 ext=60:09010400000000": "ipv6.truncated",
  "udp v6 first=0x40": "ipv6.badHeader",
  "udp to=fd00::16": "ipv6.otherHost",
  "udp to=::1": "ipv6.otherHost",
  "udp to=ff02::2": "ipv6.otherHost",
  "udp from=::1": "ipv6.badSource",
  "udp from=::": "ipv6.badSource",
  "udp from=ff02::1": "ipv6.badSource",
  "udp from=fd00::15": "ipv6.badSource",
  "udp v6 sum=0": "udp.badChecksum",
  "echo v6 sum=1": "icmp.badChecksum",
  "syn to=ff02::1": "tcp.toGroup",
  "udp to=ff02::1 dport=9": "udp.closedPort",
  "ip v6 proto=59": "ipv6.noNextHeader",
  "udp v6 ext=60:00010500000000": "ipv6.badOption",
  "udp v6 ext=60:00410400000000": "ipv6.unknownOption",
  "udp to=ff02::1 ext=60:00c10400000000": "ipv6.unknownOption",
  "udp v6 eth=all ext=60:00c10400000000": "ipv6.unknownOption",
  [`udp v6 ext=60:02${"00".repeat(22)}`]: "ipv6.badOption",
  [`udp v6 ext=${Array(9).fill(`60:${PAD}`)}`]: "ipv6.tooManyExtensions",
  "ns target=fd00::15 ttl=254": "ndp.offLink",
  "ra from=fd00::1 lifetime=60": "ndp.offLink",
  "ns target=fd00::16": "ndp.otherHost",
  "ns target=ff02::1": "ndp.malformed",
  "ns target=fd00::15 hex=0100000000000000": "ndp.malformed",
  "ns target=fd00::15 lladdr=all": "ndp.malformed",
  "ns target=fd00::15 from=:: to=ff02::1:ff00:15 lladdr=01": "ndp.malformed",
  "ns target=fd00::15 from=:: to=ff02::1": "ndp.malformed",
  "na target=fd00::1 to=ff02::1 solicited": "ndp.malformed",
  "na target=fd00::9 lladdr=09": "ndp.unsolicited",
  "query v6 from=fd00::1": "mld.offLink",
};
for (const [packet, reason] of Object.entries(DROPS)) {
  test(`${packet} is dropped in silence, as ${reason}`, () => {
    acquainted().play(`+0 < ${packet} \n +0 ! drop ${reason} count=1`);
  });
}

test("with IPv6 off it neither hears nor speaks it", () => {
  stranger().play(
    "0 < echo to=ff02::1 \n 0 ! drop ipv6.disabled \n 0 assign fd00::15/64 \n 0 ! throws EINVAL \n 60000 idle",
  );
});

test("extension headers are followed, and what is wrong with one is pointed at", () => {
  acquainted().play(`
    +0  < udp v6 len=5 ext=0:${PAD},60:001e0400000000,43:00040000000000
    +0  ! message len=5 whole
    +0  < udp v6 ext=60:${PAD},0:${PAD}         # hop-by-hop options must come first
    +0  > icmp type=4 code=1 pointer=40
    +0  ! drop ipv6.unknownProtocol
    +0  < ip v6 proto=99 len=1400
    +0  > icmp type=4 code=1 pointer=6 quote=1232
    +0  ! drop ipv6.unknownProtocol
    +0  < udp v6 ext=43:00000100000000
    +0  > icmp type=4 code=0 pointer=42
    +0  ! drop ipv6.routingHeader
    +0  < udp to=ff02::1 ext=60:00010081020000
    +0  > icmp type=4 code=2 pointer=44 from=fd00::15
    +0  ! drop ipv6.unknownOption`);
});

test("a first fragment must hold the whole of a TCP header (RFC 7112 §5)", () => {
  acquainted().play(`
    +0  < syn v6 part=0:16
    +0  > icmp type=4 code=3 pointer=0
    +0  ! drop ipv6.badFragment`);
});

test("an IPv4-mapped address is written with its IPv4 part in decimal (RFC 5952 §5)", () => {
  assert.is(formatAddress(ipv6(0, 0, 0, 0, 0, 0xffff, 0xc000, 0x201)), "::ffff:192.0.2.1");
});

test("it answers echoes, also to a group, and errors reach sockets", () => {
  acquainted().play(`
    +0  < echo from=fe80::1 to=ff02::1 eth=333300000001
    +0  > echo-reply from=fe80::ff:fe00:15 to=fe80::1
    +0  connect fd00::1 7
    +0  send peer len=1400
    +0  > udp
    +0  < icmp v6 type=1 code=4
    +0  ! error ECONNREFUSED
    +0  < icmp v6 type=1 code=1
    +0  ! error EACCES
    +0  < icmp v6 type=2 word=1279              # below the least that IPv6 allows (RFC 8201 §4)
    +0  ! drop icmp.mtuTooSmall
    +0  send peer len=1400
    +0  > udp len=1400
    +0  < icmp v6 type=2 word=1280
    +0  ! error EMSGSIZE
    +0  send peer len=1400
    +0  > fragment len=1232
    +0  > fragment offset=1232`);
});

test("a ping to a group that ends at the interface is refused (RFC 4291 §2.7)", () => {
  for (const group of ["ff00::1", "ff01::1"]) acquainted().play(`+0 ping ${group} \n +0 ! throws EINVAL`);
  acquainted().play("+0 ping ff02::1 \n +0 > echo to=ff02::1");
});

const booting = () =>
  new Host({}).play(`
    0 ! link up
    0 > report from=:: to=ff02::16 joined=ff02::1:ff00:15 alert ttl=1
    0 ? filter:3333ff000015 filter:333300000001`);

test("start-up: join, probe, wait a second, then ask for routers three times", () => {
  const host = booting();
  let usableMs = Number.NaN;
  // The probe and the second report each have a random delay, so either can come first.
  const expected = {
    ns: "0~1000 > ns from=:: to=ff02::1:ff00:15 target=fe80::ff:fe00:15 -lladdr ttl=255",
    report: "0~1000 > report joined=ff02::1:ff00:15",
  };
  for (const _frame of [1, 2]) {
    for (let nextMs = host.poll(); host.outputs.length === 0; nextMs = host.poll()) host.nowMs = nextMs;
    const kind = host.outputs[0].split(" ")[1];
    host.play(expected[kind]);
    delete expected[kind];
    if (kind === "ns") usableMs = host.nowMs + 1000;
  }
  host.play(`
    +0      ? -has:fe80::ff:fe00:15/64
    ${usableMs} ! address fe80::ff:fe00:15
    +0      > report from=fe80::ff:fe00:15 joined=ff02::1:ff00:15     # RFC 3810 §5.2.13
    +0      > rs from=fe80::ff:fe00:15 to=ff02::2 lladdr=15
    +1~1000 > report from=fe80::ff:fe00:15
    ${usableMs + 3600}~${usableMs + 4400} > rs
    +6840~9240 > rs                    # RFC 7559 §2
    +0      ? timers=0`);
});

for (const claim of ["na to=ff02::1 lladdr=01", "ns from=:: to=ff02::1:ff00:15"]) {
  test(`a duplicate is given up on: ${claim}`, () => {
    booting().play(`
      +0     < ${claim} target=fe80::ff:fe00:15
      +0     ! address-conflict fe80::ff:fe00:15
      +0     > report left=ff02::1:ff00:15
      *      > report left=ff02::1:ff00:15
      +0     < ra prefix=fd00::/64
      +9000  ? -has:fe80::ff:fe00:15/64 -has:fd00::ff:fe00:15/64 -filter:3333ff000015`);
  });
}

/** Pulls the cable and plugs it in again. */
function replug(host: Host): Host {
  for (const state of ["down", "up"]) host.call("link", state);
  return host.settle(host.nowMs);
}

test("an address that another host took while the link was down is given up on (RFC 4862 §5.4)", () => {
  const host = replug(dualStranger({ conflictDetection: "strict" }));
  host.inject("na from=fd00::15 to=ff02::1 target=fd00::15 lladdr=01 override");
  host.settle(host.nowMs).play("+0 ? -has:fd00::15/64 address.conflicts=1");
});

test("a later claim to an address is reported, and the address is kept", () => {
  dualStranger({ conflictDetection: "strict" }).play(`
    +0  < na from=fd00::15 to=ff02::1 target=fd00::15 lladdr=01 override
    +0  ! address-conflict fd00::15
    +0  ? has:fd00::15/64`);
});

test("a link-local address that was a duplicate is tried again on the next link (RFC 4862 §5.3)", () => {
  const host = booting();
  host.inject("na to=ff02::1 lladdr=01 target=fe80::ff:fe00:15");
  replug(host.settle(9000)).settle(11_000).play("+0 ? has:fe80::ff:fe00:15/64");
});

test("routers are asked for when the link-local address is a configured one too", () => {
  const host = new Host({ addresses: ["fe80::ff:fe00:15/64"] }).settle(3000);
  host.play("* > rs");
});

test("the link-layer option of another kind of message is ignored, whatever it holds (RFC 4861 §4.6.1)", () => {
  const [source, target] = ["0101ffffffffffff", "0201ffffffffffff"];
  dualStranger().play(`
    +0  < ns target=fd00::15 lladdr=01 hex=${target}
    +0  > na
    +0  < na target=fd00::1 solicited hex=${source}
    +0  < ra lifetime=99 hex=${target}
    +0  < redirect target=fe80::3 destination=2001:db8::1 hex=${source}
    +0  ? fd00::1=reachable to:2001:db8::1/128=fe80::3`);
});

test("the time for which a neighbour is trusted is drawn anew (RFC 4861 §6.3.4)", () => {
  const host = dualStranger().play("+0 < ns target=fd00::15 lladdr=01 \n +0 > na");
  const trustedMs = [1, 2, 3].map(() => {
    const fromMs = host.play("+0 < na target=fd00::1 solicited").nowMs;
    while (host.inspect().includes("fd00::1=reachable")) host.settle(host.nowMs + 100);
    return host.nowMs - fromMs;
  });
  assert.ok(new Set(trustedMs).size > 1 && trustedMs.every((ms) => ms >= 15_000 && ms <= 45_000), `${trustedMs}`);
});

test("a check keeps the router's interval from the last solicitation (RFC 4861 §7.3.3)", () => {
  dualStranger().play(`
    +0     < ra retransmit=9000
    +0     bind 5000
    +0     send fd00::1
    +0     > ns
    +0     < na target=fd00::1 lladdr=01
    +0     > udp
    +9000  > ns eth=01`);
});

test("it answers solicitations, and defends its address against a probe", () => {
  dualStranger().play(`
    +0  < ns to=ff02::1:ff00:15 target=fd00::15 lladdr=01
    +0  > na from=fd00::15 to=fd00::1 target=fd00::15 lladdr=15 solicited override eth=01
    +0  ? fd00::1=stale
    +0  < ns from=fd00::2 mac=02 target=fd00::15
    +0  > na eth=02
    +0  < ns from=:: to=ff02::1:ff00:15 target=fd00::15
    +0  > na to=ff02::1 -solicited override`);
});

test("it resolves neighbours, heeds the override flag, and checks stale ones by unicast", () => {
  dualStranger().play(`
    +0    bind 5000
    +0    send fd00::1
    +0    > ns from=fd00::15 to=ff02::1:ff00:1 target=fd00::1 lladdr=15 eth=3333ff000001
    +1000 > ns
    +0    < na target=fd00::1 solicited lladdr=01
    +0    > udp eth=01
    +0    < na target=fd00::1 lladdr=aa
    +0    ? fd00::1=stale
    +0    send fd00::1
    +0    > udp eth=01
    +5000 > ns to=fd00::1 eth=01
    +0    < na target=fd00::1 solicited
    +0    ? fd00::1=reachable
    +0    < na target=fd00::1 lladdr=aa override
    +0    send fd00::1
    +0    > udp eth=aa`);
});

const unconfigured = (limits = {}) => acquainted({ addresses: [], gateway: undefined }, limits);
const SLAAC = "fd01::ff:fe00:15";

test("an advertisement gives an address, routes, a name server, an MTU and a hop limit, each for its lifetime", () => {
  unconfigured().play(`
    +0      < ra lifetime=100 prefix=fd01::/64 valid=200 rdnss=fd01::53 route=fd09::/32 mtu=1300 hops=33
    +0      ! address ${SLAAC}
    +0      ? to:::/0=fe80::1 to:fd01::/64=link to:fd09::/32=fe80::1 dns:fd01::53
    +0      send 2001:db8::1 len=1253
    +0      > fragment len=1248 from=${SLAAC} ttl=33 eth=01
    +0      > fragment
    +100000 send 2001:db8::1
    +0      ! throws ENETUNREACH
    +100000 ! address-removed ${SLAAC}
    +0      ? -to:fd01::/64 -to:fd09::/32 -dns:fd01::53 timers=0`);
});

test("an autoconfigured address is checked before it is used", () => {
  dualStranger({ conflictDetection: "strict" }).play(`
    +0       < ra prefix=fd01::/64
    +0~1000  > ns from=:: target=${SLAAC}
    +1000    ! address ${SLAAC}`);
});

test("prefixes that cannot give an address give none", () => {
  const host = unconfigured();
  for (const prefix of [
    "fd01::/56",
    "fd01::/64 manual",
    "fd01::/64 valid=0",
    "fd01::/64 valid=5 preferred=6",
    "fe80:1::/64",
    "ff02::/64",
  ]) {
    host.play(`+0 < ra prefix=${prefix} mtu=1279`);
  }
  host.play(
    `+0 < ra prefix=fd02::/64 offlink \n +0 ! address \n +0 ? -to:fd02::/64 \n +0 send fe80::1 len=1452 \n +0 > udp`,
  );
});

test("an advertisement cannot cut an address's life to under two hours", () => {
  unconfigured().play(`
    +0       < ra prefix=fd01::/64
    +0       ! address
    +0       < ra prefix=fd01::/64 valid=1
    +3600000 < ra prefix=fd01::/64 valid=0
    +3600000 ! address-removed`);
});

test("the source address matches in scope, is not deprecated, and shares the longest prefix", () => {
  unconfigured().play(`
    +0     < ra lifetime=999 prefix=fd01::/64 valid=999 preferred=10
    +0     ! address
    +0     < ra lifetime=999 prefix=2001:db8::/64
    +0     ! address
    +0     ping fe80::1 timeoutMs=99000
    +0     > echo from=fe80::ff:fe00:15
    +0     ping fd01:1::1 timeoutMs=99000
    +0     > echo from=${SLAAC}
    +10000 ping fd01:1::1
    +0     > echo from=2001:db8::ff:fe00:15`);
});

test("a source of the destination's kind goes before a longer match (RFC 6724 §5, rule 6)", () => {
  const addresses = ["2001::15/64", "2002::15/64", "3ffe::15/64", "2a00::15/64"];
  const host = acquainted({ addresses, gateway: "fe80::1" });
  for (const [remote, source] of Object.entries({
    "2001:db8::1": "2a00::15",
    "3fff::1": "2a00::15",
    "2001:0:1::1": "2001::15",
    "2002:1::1": "2002::15",
  })) {
    host.play(`+0 send ${remote} \n +0 > udp from=${source}`);
  }
});

test("routers are chosen by preference, can redirect, and can resign", () => {
  acquainted().play(`
    +0  < ra lifetime=999
    +0  < ra lifetime=999 from=fe80::2 preference=high
    +0  send 2001:db8::1
    +0  > udp eth=02
    +0  < redirect from=fe80::1 target=fe80::3 destination=2001:db8::1
    +0  ! drop icmp.badRedirect
    +0  < redirect from=fe80::2 target=fe80::3 destination=2001:db8::1 lladdr=03
    +0  send 2001:db8::1
    +0  > udp eth=03
    +0  < na from=fe80::2 target=fe80::2           # without the router flag
    +0  send 2001:db8::2
    +0  > udp eth=01
    +0  < ra lifetime=0
    +0  send 2001:db8::2
    +0  ! throws ENETUNREACH`);
});

test("a flood of advertisements fills no table past its limit, and leaves room for configured routes", () => {
  const host = unconfigured({ addresses: 4, routes: 5 });
  for (let n = 1; n <= 50; n++) host.inject(`ra prefix=fd01:${n}::/64 valid=60 rdnss=fd01::${n}`);
  host.settle(host.nowMs).play(`
    +0  ? address.tableFull=47 route.tableFull=45 dns:fd01::43 -dns:fd01::42
    +0  route fd77::/64 gateway=fe80::1 interfaceIndex=2
    +0  ? to:fd77::/64=fe80::1`);
});

test.run();
