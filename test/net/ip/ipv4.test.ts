import { test } from "uvu";
import * as assert from "uvu/assert";
import { acquainted, Host, stranger } from "./host.ts";
import { macOf } from "./notation.ts";

const DROPS = {
  "frame hex=0200000000150200": "ethernet.truncated",
  "frame hex=020000000015_020000000001_8100_00": "ethernet.truncated",
  "frame hex=020000000015_020000000001_88cc_0000": "ethernet.unknownType",
  "udp eth=16": "ethernet.otherHost",
  "udp vlan=7": "ethernet.otherVlan",
  "udp cut=33": "ipv4.truncated",
  "udp iplen=100": "ipv4.truncated",
  "udp iplen=19": "ipv4.truncated",
  "udp first=0x44": "ipv4.badHeader",
  "udp first=0x65": "ipv4.badHeader",
  "udp ipsum=1": "ipv4.badChecksum",
  "udp to=10.0.0.16": "ipv4.otherHost",
  "udp to=127.0.0.1": "ipv4.otherHost",
  "udp to=239.1.1.1": "ipv4.otherHost",
  "udp eth=all": "ipv4.otherHost",
  "udp from=127.0.0.1": "ipv4.badSource",
  "udp from=0.0.0.0": "ipv4.badSource",
  "udp from=10.0.0.15": "ipv4.badSource",
  "udp from=10.0.0.255": "ipv4.badSource",
  "udp from=224.0.0.5": "ipv4.badSource",
  "udp options=8307040a00000200": "ipv4.sourceRoute",
  "udp len=99 part=0:12": "ipv4.badFragment",
  "udp part=65528:65544 last": "ipv4.badFragment",
  "udp sum=1": "udp.badChecksum",
  "udp udplen=9": "udp.truncated",
  "udp udplen=7": "udp.truncated",
  "udp dport=0": "udp.portZero",
  "udp dport=9 to=10.0.0.255": "udp.closedPort",
  "syn sum=1": "tcp.badChecksum",
  "syn to=10.0.0.255": "tcp.toGroup",
  "ip proto=6 len=19": "tcp.truncated",
  "ip proto=1 len=7": "icmp.truncated",
  "ip proto=99 to=255.255.255.255": "ipv4.unknownProtocol",
  "echo sum=1": "icmp.badChecksum",
  "echo to=10.0.0.255": "icmp.echoToGroup",
  "icmp type=4 hex=00": "icmp.unknownType",
  "icmp type=3 hex=4500": "icmp.badQuote",
};
for (const [packet, reason] of Object.entries(DROPS)) {
  test(`${packet} is dropped in silence, as ${reason}`, () => {
    acquainted().play(`+0 < ${packet} \n +0 ! drop ${reason} count=1`);
  });
}

test("options and link padding are skipped, and a bad option is pointed at", () => {
  acquainted().play(`
    +0  < udp len=3 options=01_44080500_00000000_000000
    +0  ! message len=3 whole
    +0  < udp options=01440900
    +0  ! drop ipv4.badOption
    +0  > icmp type=12 pointer=21`);
});

test("a second address answers from that address, until it is removed", () => {
  acquainted().play(`
    +0  assign 10.0.0.16/24
    +0  ! address 10.0.0.16
    +0  < echo to=10.0.0.16
    +0  > echo-reply from=10.0.0.16
    +0  < syn to=10.0.0.16
    +0  > tcp R. from=10.0.0.16 df
    +0  ! drop tcp.closedPort
    +0  unassign 10.0.0.16
    +0  ! address-removed 10.0.0.16
    +0  < echo to=10.0.0.16
    +0  ! drop ipv4.otherHost`);
});

test("closed ports and unknown protocols draw errors that quote the packet, within 576 bytes", () => {
  acquainted().play(`
    +0  < udp dport=9 len=1000
    +0  > icmp type=3 code=3 quote=548
    +0  ! drop udp.closedPort
    +0  < ip proto=99 len=10
    +0  > icmp type=3 code=2 quote=30
    +0  ! drop ipv4.unknownProtocol
    +0  < icmp type=3 hex=0000000000000000 options=01440900   # never an error about an error
    +0  ! drop ipv4.badOption`);
});

test("errors are rate-limited", () => {
  const closed = "< udp dport=9 \n +0 ! drop udp.closedPort";
  acquainted({}, { icmpErrorsPerSecond: 2 }).play(`
    +0    ${closed} \n +0 > icmp
    +0    ${closed} \n +0 > icmp
    +499  ${closed}
    +1    ${closed} \n +0 > icmp
    +0    ? icmp.errorsRateLimited=1 icmp.errorsSent=3`);
});

test("ICMP errors reach connected sockets, connections and pings", () => {
  const host = acquainted().play("+0 connect 192.0.2.1 7 \n +0 send peer \n +0 > udp");
  const codes = {
    "3 code=0": "ENETUNREACH",
    "3 code=1": "EHOSTUNREACH",
    "3 code=2": "ENOPROTOOPT",
    "3 code=3": "ECONNREFUSED",
    "3 code=13": "EHOSTUNREACH",
    11: "EHOSTUNREACH",
    12: "EPROTO",
  };
  for (const [type, code] of Object.entries(codes)) host.play(`+0 < icmp quote=28 type=${type} \n +0 ! error ${code}`);
  host.play(`
    +0  close
    +0  < icmp type=3 code=3
    +0  ! drop udp.implausibleIcmp
    +0  dial 192.0.2.1
    +0  > tcp S
    +0  < icmp type=3 code=0
    +0  ! error ENETUNREACH
    +0  ping 192.0.2.1 hopLimit=1
    +0  > echo ttl=1
    +0  < icmp type=11
    +0  ! error EHOSTUNREACH`);
});

test("the path MTU falls, never rises on a router's word, has a floor, and is forgotten after ten minutes", () => {
  acquainted().play(`
    +0      send 192.0.2.1 len=1400
    +0      > udp -df
    +0      < icmp type=3 code=4            # an old router names no MTU: the next plateau is 1,006
    +0      < icmp type=3 code=4 word=1400
    +0      send 192.0.2.1 len=1400
    +0      > fragment offset=0 len=984
    +0      > fragment offset=984
    +0      < icmp type=3 code=4 word=68
    +0      send 192.0.2.1 len=600
    +0      > fragment offset=0 len=552
    +0      > fragment offset=552
    +0      dial 192.0.2.1
    +0      > tcp S -df
    +0      < icmp type=3 code=3
    +0      ! error ECONNREFUSED
    +600000 send 192.0.2.1 len=1400
    +0      > udp len=1400`);
});

test("the search for a path MTU goes on when a router overstates the size that it refused (RFC 1191 §5)", () => {
  const host = acquainted();
  for (const [sizeBytes, nextBytes] of [
    [1500, 1492],
    [1492, 1006],
  ]) {
    host.play(`+0 send 192.0.2.1 len=${sizeBytes - 28} \n +0 > udp`);
    host.sent.packet.writeUInt16BE(sizeBytes + 20, 2);
    host.play(`
      +0  < icmp type=3 code=4
      +0  send 192.0.2.1 len=${sizeBytes - 28}
      +0  > fragment len=${(nextBytes - 20) & ~7}
      +0  > fragment`);
  }
});

test("a quoted echo lowers the path MTU only if it can be ours (RFC 8201 §4)", () => {
  const host = acquainted().play("+0 route ::/0 gateway=fe80::1 interfaceIndex=2");
  const tooBig = { "192.0.2.1": "icmp type=3 code=4", "2001:db8::1": "icmp v6 type=2" };
  for (const [peer, error] of Object.entries(tooBig)) {
    host.play(`
      +0  ping ${peer} sizeBytes=1400
      +0  > echo
      +0  cancel
      +0  < ${error} word=1300
      +0  ! drop icmp.badQuote
      +0  ping ${peer} sizeBytes=1400
      +0  > echo
      +0  < ${error} word=1400
      +0  ! error EMSGSIZE`);
  }
  host.play(`
    +0  < echo from=192.0.2.1 len=1300
    +0  > echo-reply -df
    +0  < icmp type=3 code=4 word=68       # a router would have fragmented it
    +0  ! drop icmp.badQuote
    +0  ? ip.pathMtuLowered=2
    +0  < echo from=2001:db8::1 len=1300
    +0  > echo-reply
    +0  < icmp v6 type=2 word=1280
    +0  ? ip.pathMtuLowered=3`);
});

test("datagrams between two addresses count their identification up together (RFC 6864 §4.3)", () => {
  const host = acquainted().play("+0 bind 6 dscp=10 \n +0 bind 7 hopLimit=9");
  const ids = [5000, 6, 7, 5000, 7, 6].map((socket, index) => {
    const leaves = index < 3 ? "> udp -df" : "> fragment \n +0 > fragment";
    host.play(`+0 send 10.0.0.1 socket=${socket} len=${index < 3 ? 1 : 2000} \n +0 ${leaves}`);
    return host.sent.packet.readUInt16BE(4);
  });
  assert.equal(
    ids.map((id) => (id - ids[0]) & 0xffff),
    [0, 1, 2, 3, 4, 5],
  );
});

test("packets that have no identification cannot be fragmented (RFC 6864 §4.1)", () => {
  acquainted().play("+0 join 239.0.0.1 \n +0 > report df");
  new Host({ dhcp: true, ipv6: false }).play("0 ! link up \n * > dhcp discover df");
});

test("a frame for everyone draws no error, though DHCP may use it (RFC 1122 §3.2.2)", () => {
  acquainted({ dhcp: true }).play("+0 < udp eth=all dport=68 options=01440900 \n +0 ! drop ipv4.badOption");
});

test("the broadcast address of another interface is no source (RFC 1122 §3.2.1.3)", () => {
  const host = acquainted({ gateway: undefined });
  host.addDevice({ addresses: ["10.2.0.15/24"], ipv6: false, conflictDetection: "off" });
  host.settle(host.nowMs);
  for (const packet of ["udp dport=9", "echo", "syn"])
    host.play(`+0 < ${packet} from=10.2.0.255 \n +0 ! drop ipv4.badSource`);
  host.play("+0 < udp from=10.2.0.254 \n +0 ! message \n +0 < udp from=10.2.0.127 \n +0 ! message");
});

test("nothing is sent to network 0 or to the unspecified address (RFC 1122 §3.2.1.3, RFC 4291 §2.5.2)", () => {
  acquainted().play(`
    +0  send 0.0.0.7
    +0  ! throws ENETUNREACH
    +0  route ::/0 gateway=fe80::1 interfaceIndex=2
    +0  < echo from=:: to=ff02::1
    +0  ! drop icmp.noRouteBack`);
});

test("IPv6 to one address in a frame for everyone is answered from it, or not at all (RFC 4443 §2.2, §2.4)", () => {
  acquainted().play(`
    +0  < echo from=fe80::1 to=fd00::15 eth=all
    +0  > echo-reply from=fd00::15
    +0  < udp from=fe80::1 to=fd00::15 eth=all ext=60:00_8004_00000000
    +0  > icmp type=4 code=2 from=fd00::15
    +0  ! drop ipv6.unknownOption
    +0  < udp v6 eth=all ext=60:00_c004_00000000
    +0  ! drop ipv6.unknownOption`);
  acquainted({ transparent: true }).play("+0 < echo to=fd00::77 eth=all \n +0 ! drop icmp.echoForOtherHost");
});

test("an echo to an IPv6 group is answered from an address of the interface that heard it (RFC 4443 §4.2)", () => {
  const host = acquainted();
  host.addDevice({ addresses: ["fd01::15/64"], conflictDetection: "off" }).addNeighbour("fd01::1", macOf("11"));
  host.settle(host.nowMs + 20_000).play("+0 < echo from=fd01::1 to=ff02::1 \n +0 > echo-reply from=fd00::15 dev=1");
});

test("ping measures the round trip, checks the reply, times out, and can be cancelled", () => {
  acquainted({}, { pings: 1 }).play(`
    +0    ping 10.0.0.1
    +0    > echo len=56
    +0    ping 10.0.0.1
    +0    ! throws ENOBUFS
    +1    < echo-reply from=10.0.0.2
    +0    ! drop icmp.unexpectedReply
    +1    < echo-reply text=more
    +0    ! drop icmp.unexpectedReply
    +5    < echo-reply ttl=61
    +0    ! pong 10.0.0.1 len=56 ms=7 ttl=61
    +0    ping fd00::1 timeoutMs=300
    +0    > echo to=fd00::1
    +300  ! error ETIMEDOUT
    +0    ping 10.0.0.1
    +0    > echo
    +0    cancel
    +9000 ping 10.0.0.1 sizeBytes=65508
    +0    ! throws EINVAL
    +0    ? timers=0`);
});

test("the longest prefix wins, then the lowest metric", () => {
  acquainted().play(`
    +0  route 192.0.2.0/24 gateway=10.0.0.2 metric=5
    +0  send 192.0.2.9
    +0  > udp eth=02
    +0  route 192.0.2.0/24 gateway=10.0.0.1 metric=4
    +0  send 192.0.2.9
    +0  > udp eth=01
    +0  route 192.0.2.8/30 gateway=10.0.0.2 metric=9
    +0  send 192.0.2.9
    +0  > udp eth=02
    +0  unroute 192.0.2.8/30 gateway=10.0.0.2
    +0  send 192.0.2.9
    +0  > udp eth=01
    +0  send 2001:db8::1
    +0  ! throws ENETUNREACH
    +0  route 198.51.100.0/24 gateway=172.16.0.1
    +0  ! throws ENETUNREACH`);
});

test("a router that does not answer gives way to the next", () => {
  acquainted({ gateway: "10.0.0.9" }).play(`
    +0     route 0.0.0.0/0 gateway=10.0.0.2 metric=1
    +0     send 192.0.2.1
    +0     > arp request to=10.0.0.9
    +1000  > arp request
    +1000  > arp request
    +1000  ! drop neighbour.unreachable
    +0     send 192.0.2.1
    +0     > udp eth=02
    +60000 send 192.0.2.1
    +0     > udp eth=02
    +0     > arp request to=10.0.0.9
    +0     < arp reply from=10.0.0.9 mac=09
    +0     send 192.0.2.1
    +0     > udp eth=09`);
});

test("only the router in use can redirect, only to our network, and only for a while", () => {
  acquainted().play(`
    +0      send 192.0.2.1
    +0      > udp eth=01
    +0      < icmp type=5 gateway=10.0.0.2 from=10.0.0.2
    +0      ! drop icmp.badRedirect
    +0      < icmp type=5 gateway=172.16.0.1
    +0      ! drop icmp.badRedirect
    +0      < icmp type=5 gateway=10.0.0.2
    +0      send 192.0.2.1
    +0      > udp eth=02
    +600000 send 192.0.2.1
    +0      > udp eth=01`);
});

test("with two interfaces, replies leave by the one that was asked, and a dead link gives way", () => {
  const host = acquainted();
  host
    .addDevice({ addresses: ["10.1.0.15/24"], gateway: "10.1.0.1", ipv6: false, conflictDetection: "off" })
    .addNeighbour("10.1.0.1", macOf("11"));
  host.settle(host.nowMs).play(`
    +0  send 10.1.0.1
    +0  > udp from=10.1.0.15 dev=1
    +0  < echo from=192.0.2.1 to=10.1.0.15 dev=1
    +0  > echo-reply from=10.1.0.15 eth=11 dev=1
    +0  < echo to=10.1.0.15
    +0  ! drop ipv4.otherHost
    +0  send 192.0.2.1
    +0  > udp from=10.0.0.15 dev=0
    +0  link down
    +0  ! link down
    +0  send 192.0.2.1
    +0  > udp from=10.1.0.15 dev=1`);
  assert.equal(
    host.stack.interfaces.map(({ name, index }) => `${index}:${name}`),
    ["1:lo", "2:eth0", "3:eth1"],
  );
});

test("packets to loopback and to our own addresses never reach the wire", () => {
  const host = acquainted();
  for (const address of ["127.0.0.1", "127.9.9.9", "10.0.0.15", "::1", "fd00::15"]) {
    host.play(`
      +0  send ${address} port=5000 len=40000
      +0  ! message to=${address} len=40000 whole
      +0  ping ${address}
      +0  ! pong ${address}
      +0  dial ${address}
      +0  ! error ECONNREFUSED
      +0  ! drop tcp.closedPort`);
  }
  host.play("+0 send 10.0.0.1 localAddress=127.0.0.1 \n +0 ! throws ENETUNREACH");
});

test("VLANs on one device are separate links", () => {
  const host = acquainted();
  const tagged = host.stack.addInterface(host.devices[0], {
    vlan: 7,
    addresses: ["10.7.0.15/24"],
    ipv6: false,
    conflictDetection: "off",
  });
  assert.is(tagged.name, "eth0.7");
  host.settle(host.nowMs).play(`
    +0  < echo vlan=0xa007 from=10.7.0.1 to=10.7.0.15 len=1472
    +0  > arp request vlan=7 from=10.7.0.15
    +0  < arp reply vlan=7 from=10.7.0.1 to=10.7.0.15
    +0  > echo-reply vlan=7 len=1472
    +0  send 10.7.0.1
    +0  > udp vlan=7
    +0  < echo to=10.7.0.15
    +0  ! drop ipv4.otherHost
    +0  < echo vlan=7
    +0  ! drop ipv4.otherHost
    +0  < echo vlan=0xa000          # a priority, and no VLAN
    +0  > echo-reply -vlan`);
});

test("a transparent interface takes TCP and UDP for anyone, but answers ARP and ping only for itself", () => {
  const host = stranger({ transparent: true, gateway: undefined });
  host.iface.addNeighbour("10.0.0.1", macOf("01"));
  host.stack.tcp.listen({ port: "any", onConnection() {} });
  host.play(`
    0  bind any echo
    0  < udp to=192.0.2.1 dport=123 text=time
    0  ! message to=192.0.2.1
    0  > udp from=192.0.2.1 sport=123 dport=7 text=time
    0  < syn to=192.0.2.1 dport=443
    0  > tcp S. from=192.0.2.1 sport=443
    0  < echo to=192.0.2.1
    0  ! drop icmp.echoForOtherHost
    0  < arp request from=10.0.0.2 to=10.0.0.77
    0  ! drop arp.otherHost
    0  < udp to=127.0.0.1
    0  ! drop ipv4.otherHost`);
});

for (const peer of ["10.0.0.1", "fd00::1"]) {
  test(`to ${peer}, a socket sets its own hop limit and code point (RFC 9293 MUST-48, MUST-49)`, () => {
    acquainted().play(`
      +0  dial ${peer} hopLimit=7 dscp=46
      +0  > tcp S ttl=7 dscp=46
      +0  dial ${peer}
      +0  > tcp S ttl=64 -dscp
      +0  bind 6000 dscp=63
      +0  send ${peer}
      +0  > udp dscp=63
      +0  send ${peer} len=2000
      +0  > fragment dscp=63
      +0  > fragment dscp=63
      +0  send ${peer} socket=5000
      +0  > udp -dscp
      +0  dial ${peer} dscp=64
      +0  ! throws EINVAL`);
  });
}

test("a listener's hop limit and code point go on its answers", () => {
  const host = acquainted();
  host.stack.tcp.listen({ port: 80, hopLimit: 255, dscp: 10, onConnection() {} });
  host.play("+0 < syn dport=80 \n +0 > tcp S. ttl=255 dscp=10");
});

test.run();
