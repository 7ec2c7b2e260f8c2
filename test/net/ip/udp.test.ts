import { test } from "uvu";
import * as assert from "uvu/assert";
import { acquainted, stranger } from "./host.ts";

test("one socket serves both IP versions, and answers from the address that was asked", () => {
  acquainted({ addresses: ["10.0.0.15/24", "10.0.0.16/24", "fd00::15/64"] }).play(`
    +0  bind 53 echo
    +0  < udp dport=53 to=10.0.0.16 text=four
    +0  ! message text=four
    +0  > udp from=10.0.0.16 sport=53 dport=7 text=four
    +0  < udp dport=53 v6 len=0
    +0  ! message len=0
    +0  > udp from=fd00::15 len=0
    +0  < udp dport=53 to=10.0.0.255 eth=all
    +0  ! message to=10.0.0.255
    +0  > udp from=10.0.0.15 to=10.0.0.1`);
});

test("data and addresses outlive the receive buffer", () => {
  const host = acquainted();
  const kept = [];
  const socket = host.stack.udp.bind({ port: 9, onMessage: (data, from) => kept.push([data, from]) });
  host.inject("udp v6 dport=9 text=kept");
  socket.send(...kept[0]);
  host.play("+0 > udp to=fd00::1 text=kept");
});

test("IPv4 may leave the checksum out, and bytes past the UDP length are not data", () => {
  acquainted().play("+0 < udp len=10 udplen=12 sum=0 \n +0 ! message len=4 whole");
});

test("a checksum that comes out as zero is sent as all ones", () => {
  const host = acquainted();
  const socket = host.sockets.get(5000);
  for (const address of ["10.0.0.1", "fd00::1"]) {
    const checksumFor = (data) => {
      socket.send(data, { address, port: 7 });
      host.play("+0 > udp");
      return host.sent.packet.subarray(-4, -2);
    };
    assert.equal([...checksumFor(checksumFor(new Uint8Array(2)))], [0xff, 0xff]);
  }
});

test("binding: clashes, sharing, the closest match, and the limit", () => {
  acquainted({}, { udpSockets: 5 }).play(`
    +0  bind 5000 address=10.0.0.15
    +0  ! throws EADDRINUSE
    +0  bind 6 address=10.0.0.99
    +0  ! throws EADDRNOTAVAIL
    +0  bind 65536
    +0  ! throws EINVAL
    +0  bind 6 address=10.0.0.15 reuseAddress as=61
    +0  bind 6 reuseAddress as=62
    +0  connect 10.0.0.2 7
    +0  bind 6 address=0.0.0.0 reuseAddress as=63
    +0  < udp dport=6
    +0  ! message socket=61
    +0  < udp dport=6 from=10.0.0.2
    +0  ! message socket=62
    +0  < udp dport=6 v6
    +0  ! drop udp.closedPort
    +0  > icmp type=1 code=4
    +0  < udp dport=6 from=10.0.0.2 to=255.255.255.255
    +0  ! message socket=63
    +0  ! message socket=62
    +0  bind 7
    +0  bind 8
    +0  ! throws EMFILE
    +0  close
    +0  bind 7`);
});

test("free ports are random", () => {
  const { udp } = acquainted().stack;
  const ports = Array.from({ length: 200 }, () => udp.bind({ onMessage() {} }).port);
  assert.is(new Set(ports).size, 200);
  assert.ok(ports.every((port) => port >= 32_768 && port <= 65_535));
  assert.ok(new Set(ports.map((port, index) => port - ports[index - 1])).size > 150);
});

test("a send that cannot work says why", () => {
  const host = acquainted().play("+0 bind 6 address=0.0.0.0");
  const codes = {
    peer: "EDESTADDRREQ",
    "10.0.0.1 len=65508": "EMSGSIZE",
    "10.0.0.255": "EACCES",
    "255.255.255.255": "EACCES",
    "10.0.0.1 port=0": "EINVAL",
    "0.0.0.0": "EINVAL",
    "example.com": "EINVAL",
    "fd00::1": "EINVAL",
    "10.0.0.1 localAddress=10.0.0.99": "EADDRNOTAVAIL",
    "10.0.0.1 interfaceIndex=9": "ENODEV",
  };
  for (const [send, code] of Object.entries(codes)) host.play(`+0 send ${send} \n +0 ! throws ${code}`);
  assert.throws(() => host.sockets.get(6).send("text", { address: "10.0.0.1", port: 7 }), /takes a Uint8Array/);
  host.play("+0 close \n +0 close \n +0 send 10.0.0.1 \n +0 ! throws EBADF");
});

test("broadcast reaches the link and this host", () => {
  acquainted().play(`
    +0  bind 6 broadcast hopLimit=9
    +0  send 10.0.0.255 port=5000
    +0  > udp to=10.0.0.255 eth=all ttl=9
    +0  ! message socket=5000 from=10.0.0.15
    +0  send 255.255.255.255
    +0  > udp from=10.0.0.15 eth=all`);
});

for (const { v, group, other, mac, routers, allRouters } of [
  {
    v: "v4",
    group: "239.129.2.3",
    other: "239.0.0.9",
    mac: "01005e010203",
    routers: "224.0.0.22",
    allRouters: "224.0.0.2",
  },
  { v: "v6", group: "ff15::1:203", other: "ff15::9", mac: "333300010203", routers: "ff02::16", allRouters: "ff02::2" },
]) {
  const member = (limits = {}) =>
    acquainted({}, limits).play(`
      +0       join ${group}
      +0       > report version=3 joined=${group} to=${routers} ttl=1 alert
      +1~1000  > report joined=${group}
      +0       ? filter:${mac} timers=0`);

  test(`${v}: members get a group's datagrams, and the last to go says so twice`, () => {
    member().play(`
      +0       bind 6
      +0       < udp to=${group} dport=6
      +0       ! drop udp.closedPort
      +0       join ${group}
      +0       < udp to=${group} dport=6 eth=${mac}
      +0       ! message socket=6
      +0       leave ${group} socket=5000
      +0       close
      +0       > report left=${group}
      +1~1000  > report left=${group}
      +0       < udp to=${group}
      +0       ! drop ip${v}.otherHost
      +0       ? -filter:${mac}`);
  });

  test(`${v}: multicast has a hop limit of 1 and loops back, unless told otherwise`, () => {
    member().play(`
      +0  send ${group} port=5000
      +0  > udp eth=${mac} ttl=1
      +0  ! message to=${group}
      +0  bind 6 multicastHopLimit=0
      +0  send ${group} port=5000
      +0  ! message
      +0  bind 7 multicastHopLimit=5 multicastLoopback=0
      +0  send ${group} port=5000
      +0  > udp ttl=5`);
  });

  test(`${v}: queries are answered within their time`, () => {
    member().play(`
      +0       < query ${v}
      +0~1000  > report in=${group}
      +0       < query ${v} group=${other}
      +2000    < query ${v} group=${group} to=${group}
      +0~1000  > report records=1 in=${group}
      +0       < query ${v} ttl=2
      +0       ! drop ${v === "v4" ? "igmp" : "mld"}.offLink`);
  });

  test(`${v}: an older router gets the older protocol, until it has been silent for long`, () => {
    member().play(`
      +0       < query ${v} version=2 group=${group}
      +0~1000  > report version=2 group=${group} to=${group}
      +0       < query ${v} version=2 group=${group}
      &        < report ${v} group=${group} to=${group}      # another member has answered
      +2000    leave ${group}
      +0       > leave group=${group} to=${allRouters}
      +260000  join ${group}
      +0       > report version=3`);
  });

  test(`${v}: joining has its errors and its limit`, () => {
    member({ groups: 1 }).play(`
      +0  join ${group}
      +0  ! throws EADDRINUSE
      +0  leave ${other}
      +0  ! throws EADDRNOTAVAIL
      +0  join 10.0.0.1
      +0  ! throws EINVAL
      +0  join ${other}
      +0  ! throws ENOBUFS`);
  });
}

test("an IGMPv1 router gets reports and no leaves", () => {
  acquainted().play(`
    +0     < query version=1
    +0     join 239.0.0.1
    +0     > report version=1
    *      > report version=1
    +0     leave 239.0.0.1
    +2000  ? timers=0`);
});

test("groups are announced again when the link comes back", () => {
  const host = stranger().play("+0 bind 6 \n +0 link down \n & join 239.0.0.1 \n +0 ! link down");
  host.play("+5000 link up \n +0 ! link up \n +0 > report joined=239.0.0.1");
});

test.run();
