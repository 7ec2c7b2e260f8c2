import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatAddress } from "../../../net/index.ts";
import { acquainted, type Host } from "./host.ts";

const REDIRECTED = `
  +0  < ra lifetime=9
  +0  < ra lifetime=999 from=fe80::2 preference=low
  +0  < redirect target=fe80::3 destination=2001:db8::1 lladdr=03
  +0  ? to:2001:db8::1/128=fe80::3`;

for (const [change, mac] of Object.entries({
  "+0 < ra lifetime=0": "02",
  "+9000 idle": "02",
  "+0 < ra from=fe80::2 route=2001:db8::/32 valid=99 lifetime=999 preference=low": "02",
  "+0 < ra lifetime=9": "03",
  "+0 < ra lifetime=9 route=2001:db9::/32 valid=99": "03",
})) {
  test(`a redirect lasts only while the routes to its destination do (RFC 4191 §3.3): ${change}`, () => {
    acquainted().play(`${REDIRECTED} \n ${change} \n +0 send 2001:db8::1 \n +0 > udp eth=${mac}`);
  });
}

test("a default route that is given as an option is renewed in place", () => {
  acquainted().play(`
    +0  < ra route=::/0 valid=99
    +0  < redirect target=fe80::2 destination=2001:db8::1
    +0  < ra route=::/0 valid=99
    +0  send 2001:db8::1
    +0  > udp eth=02`);
});

test("a redirect to the destination itself ends when that does not answer (RFC 4861 §7.3.3)", () => {
  acquainted().play(`
    +0     < ra lifetime=999
    +0     < redirect target=2001:db8::1 destination=2001:db8::1
    +0     send 2001:db8::1
    +0     > ns target=2001:db8::1
    +1000  > ns
    +1000  > ns
    +1000  ! drop neighbour.unreachable
    +0     send 2001:db8::1
    +0     > udp eth=01`);
});

const failing = (router: string) => `
  +0     send 2001:db8::1
  +0     > ns target=${router}
  +1000  > ns
  +1000  > ns
  +1000  ! drop neighbour.unreachable`;

test("an advertised route whose router is dead gives way to a shorter one (RFC 4191 §3.2)", () => {
  acquainted().play(`
    +0  < ra lifetime=999
    +0  < ra from=fe80::9 route=2001:db8::/32 valid=999
    ${failing("fe80::9")}
    +0  send 2001:db8::1
    +0  > udp eth=01`);
});

test("a configured route whose router is dead does not", () => {
  acquainted().play(`
    +0  < ra lifetime=999
    +0  route 2001:db8::/32 gateway=fe80::9 interfaceIndex=2
    ${failing("fe80::9")}
    ${failing("fe80::9")}`);
});

test("routers that are all dead take turns (RFC 4861 §6.3.6)", () => {
  acquainted().play(`
    +0  < ra from=fe80::8 lifetime=999 preference=high
    +0  < ra from=fe80::9 lifetime=999
    ${["fe80::8", "fe80::9", "fe80::8", "fe80::9"].map(failing).join("")}`);
});

test("traffic avoids a dead router until it answers a probe, of which there is one a minute (RFC 4191 §3.5)", () => {
  acquainted().play(`
    +0       < ra lifetime=9000
    +0       < ra from=fe80::9 lifetime=9000 preference=high
    ${failing("fe80::9")}
    +59999   send 2001:db8::1
    +0       > udp eth=01
    +1       send 2001:db8::1
    +0       > udp eth=01
    +0       > ns target=fe80::9
    +59999   send 2001:db8::1
    +0       > udp eth=01
    +600000  send 2001:db8::1          # and none without traffic
    +0       > udp eth=01
    +0       > ns target=fe80::9
    +0       < na from=fe80::9 target=fe80::9 lladdr=09 router solicited
    +0       send 2001:db8::1
    +0       > udp eth=09`);
});

test("a table that is full of prefixes still takes two routers (RFC 4861 §6.3.4)", () => {
  acquainted({}, { routes: 2 }).play(`
    +0  < ra prefix=fd01::/64,fd02::/64 manual
    +0  < ra lifetime=99
    +0  < ra lifetime=99 from=fe80::2
    +0  < ra lifetime=99 from=fe80::3
    +0  ? to:::/0=fe80::1 to:::/0=fe80::2 route.tableFull=1`);
});

const serversOf = (host: Host) => host.stack.dns.servers.map(formatAddress).join(" ");
/** An option with the name servers fd00::N. */
const rdnss = (...hosts: string[]) =>
  `190${1 + 2 * hosts.length}000000000063${hosts.map((n) => `fd00${n.padStart(28, "0")}`).join("")}`;

/** Plays `before`, and then gets a lease with `options`. */
function leased(before: string, options: string): Host {
  const host = acquainted({ addresses: ["fd00::15/64"], gateway: undefined, dhcp: true }).play(before);
  for (const answer of ["offer", "ack"]) {
    host.inject(`dhcp ${answer} lease=9999 mask=255.255.255.0 ${options}`);
    host.settle(host.nowMs);
  }
  return host.play("+0 ? has:10.0.0.15/24");
}

test("name servers go by DHCP first, then by the newest advertisement (RFC 8106 §5.3.1, §6.2)", () => {
  const host = leased(`+0 < ra hex=${rdnss("1", "2")}`, "dns=10.0.0.53");
  host.play(`+0 < ra hex=${rdnss("3", "4")} \n +0 < ra hex=${rdnss("2")}`);
  assert.is(serversOf(host), "10.0.0.53 fd00::3 fd00::4 fd00::1 fd00::2");
});

test("in a full list, the name server that ends first makes room (RFC 8106 §6.2)", () => {
  const host = acquainted();
  for (let n = 1; n <= 9; n++) host.play(`+0 < ra rdnss=fd00::${n} valid=${n === 4 ? 50 : 99}`);
  assert.is(serversOf(host).replaceAll("fd00::", ""), "9 8 7 6 5 3 2 1");
});

test("an option with a name server that is no host is ignored whole (RFC 8106 §5.3.1)", () => {
  const host = acquainted().play(`+0 < ra hex=${rdnss("1", "2").replace("fd00", "ff02")}${rdnss("3")}`);
  assert.is(serversOf(host), "fd00::3");
});

test("an advertisement cannot take away a search domain of the lease (RFC 4861 §6.3.4)", () => {
  const host = leased("", "domain=lan").play("+0 < ra hex=1f02000000000000036c616e00000000");
  assert.equal(host.iface.searchDomains.values(), ["lan"]);
});

for (const [mtu, ipv6Mtu] of [
  [1400, 1400],
  [576, 1280],
]) {
  test(`a lease's MTU of ${mtu} bounds IPv6 too, whatever a router says (RFC 2464 §2)`, () => {
    leased("", `mtu=${mtu}`).play(`
      +0  < ra mtu=1500
      +0  send fd00::1 len=${ipv6Mtu - 48}
      +0  > udp
      +0  send fd00::1 len=${ipv6Mtu - 47}
      +0  > fragment
      +0  > fragment`);
  });
}

test.run();
