import { test } from "uvu";
import * as assert from "uvu/assert";
import { FrameDevice } from "../../../net/index.ts";
import { Host, stranger } from "./host.ts";
import { macOf } from "./notation.ts";

const RESOLVED = `
  0   bind 5000
  0   send 10.0.0.1
  0   > arp request from=10.0.0.15 to=10.0.0.1 eth=all
  0   < arp reply
  0   > udp eth=01`;

test("answers for its own addresses only, and remembers who asked", () => {
  stranger().play(`
    0   < arp request from=10.0.0.2 to=10.0.0.16 mac=02
    +0  ! drop arp.otherHost
    +0  < arp request
    +0  > arp reply from=10.0.0.15 to=10.0.0.1 eth=01
    +0  ? 10.0.0.1=stale -10.0.0.2`);
});

test("holds the reply to a first ping until ARP answers", () => {
  stranger().play(`
    0    < echo len=56
    +0   > arp request to=10.0.0.1
    +30  < arp reply
    +0   > echo-reply len=56 eth=01
    +0   ? 10.0.0.1=reachable`);
});

test("held packets leave in order, and the newest replace the oldest", () => {
  stranger({}, { heldBytes: 2600 }).play(`
    0   bind 5000
    0   send 10.0.0.1 len=501
    &   send 10.0.0.1 len=502
    &   send 10.0.0.1 len=503
    +0  > arp request
    +0  ! drop neighbour.holdQueueFull count=1
    +5  < arp reply
    +0  > udp len=502
    +0  > udp len=503`);
});

test("asks three times, a second apart, and then tells the senders", () => {
  stranger().play(`
    0     bind 5000
    0     connect 10.0.0.9 7
    0     send peer
    &     ping 10.0.0.9
    0     > arp request to=10.0.0.9
    1000  > arp request to=10.0.0.9
    2000  > arp request to=10.0.0.9
    3000  ! error EHOSTUNREACH
    3000  ! error EHOSTUNREACH
    3000  ! drop neighbour.unreachable count=2
    3000  ? -10.0.0.9 timers=0
    +0    dial 10.0.0.9
    +0    > arp request
    +1000 > arp request
    +1000 > arp request
    +1000 ! error EHOSTUNREACH
    +0    ! drop neighbour.unreachable count=2
    +0    ! drop tcp.implausibleIcmp    # about the second SYN, when the first has ended the connection`);
});

test("an entry goes stale, is used on while it is checked by unicast, and is forgotten when idle", () => {
  stranger().play(`${RESOLVED}
    14999   ? 10.0.0.1=reachable
    45000   ? 10.0.0.1=stale
    +0      send 10.0.0.1
    +0      > udp eth=01
    +5000   > arp request to=10.0.0.1 eth=01
    +1      < arp reply
    +0      ? 10.0.0.1=reachable
    +645000 ? -10.0.0.1 timers=0`);
});

test("a neighbour that has gone is asked for by broadcast again", () => {
  stranger().play(`${RESOLVED}
    45000  send 10.0.0.1
    +0     > udp
    +5000  > arp request eth=01
    +1000  > arp request eth=01
    +1000  > arp request eth=01
    +1000  send 10.0.0.1
    +0     > arp request eth=all
    +0     < arp reply mac=aa
    +0     > udp eth=aa`);
});

test("an announcement moves a known neighbour, and adds no unknown one", () => {
  stranger().play(`${RESOLVED}
    +1  send 10.0.0.1
    +0  > udp eth=01
    +1  < arp request from=10.0.0.1 to=10.0.0.1 mac=aa
    +0  send 10.0.0.1
    +0  > udp eth=aa
    +0  < arp reply from=10.0.0.2 mac=02
    +0  ! drop arp.unsolicited
    +0  ? -10.0.0.2`);
});

test("refuses senders that no host can be", () => {
  const host = stranger();
  for (const sender of [
    "mac=01005e000001",
    "mac=000000000000",
    "from=224.0.0.1",
    "from=10.0.0.255",
    "from=127.0.0.1",
  ]) {
    host.play(`0 < arp request ${sender} \n 0 ! drop arp.badSender`);
  }
  host.play("0 < arp request cut=41 \n 0 ! drop arp.malformed");
});

test("entries in use stay when a busy LAN floods the cache", () => {
  const host = stranger({ addresses: ["10.0.0.15/16"] }, { neighbours: 8 }).play(
    `${RESOLVED} \n 50000 ? 10.0.0.1=stale`,
  );
  for (let n = 1; n <= 100; n++) {
    host.inject(`arp request from=10.0.1.${n} mac=bb`);
    host.inject(`echo from=10.0.2.${n} mac=bb`);
  }
  host.settle(50_000).play("+0 send 10.0.0.1 \n +0 > udp eth=01");
  assert.is(host.iface.listNeighbours().length, 8);
});

test("resolution gets through while UDP keeps the device full", () => {
  stranger().play(`${RESOLVED}
    45000 send 10.0.0.1
    +0    > udp
    +0    room 0
    +0    send 10.0.0.1
    +0    ! full
    +5001 room 1 quietly
    &     send 10.0.0.1            # the one free place goes to the request that has waited
    +0    ! full
    +0    > arp request eth=01
    +0    < arp reply
    +0    room 10
    +0    ! drain
    +0    ? 10.0.0.1=reachable`);
});

test("a packet sent while the link is down leaves as soon as it is up", () => {
  stranger().play(`${RESOLVED}
    +1   link down
    +0   ! link down
    +0   send 10.0.0.1
    +0   ! drop link.down
    +200 link up
    +0   ! link up
    +0   > arp request eth=all
    +0   < arp reply mac=aa
    +0   > udp eth=aa`);
});

const probing = (conflictDetection) =>
  new Host({ addresses: ["10.0.0.15/24"], ipv6: false, conflictDetection }).play(
    `0 ! link up${conflictDetection === "strict" ? "" : "\n 0 ! address 10.0.0.15 \n 0 > arp request from=0.0.0.0"}`,
  );

test("strict detection probes three times before it uses and announces an address", () => {
  probing("strict").play(`
    0~1000      > arp request from=0.0.0.0 to=10.0.0.15
    +0          < arp request
    +0          ! drop arp.otherHost
    +1000~2000  > arp request from=0.0.0.0
    +1000~2000  > arp request from=0.0.0.0
    +2000       ! address 10.0.0.15
    +0          > arp request from=10.0.0.15 to=10.0.0.15
    +2000       > arp request from=10.0.0.15 to=10.0.0.15
    +0          ? timers=0`);
});

for (const claim of ["reply from=10.0.0.15 to=0.0.0.0", "request from=0.0.0.0 to=10.0.0.15"]) {
  test(`strict detection gives up an address on: ${claim}`, () => {
    probing("strict").play(`
      *       > arp request from=0.0.0.0
      +1      < arp ${claim}
      +0      ! address-conflict 10.0.0.15
      +20000  ? -has:10.0.0.15/24 timers=0`);
  });
}

test("another interface of ours with the same address is no conflict (RFC 5227 §2.4)", () => {
  const host = probing("optimistic").settle(10_000);
  host.stack.addInterface(new FrameDevice({ mac: macOf("16"), send() {} }), { ipv6: false });
  host.settle(10_000).play("+0 < arp request from=10.0.0.15 to=10.0.0.15 mac=16 \n +0 ? -address.conflicts");
});

test("a configured address is used at once, and defended once in ten seconds", () => {
  probing("optimistic")
    .settle(10_000)
    .play(`
    +0     < arp request from=0.0.0.0
    +0     > arp reply from=10.0.0.15 to=0.0.0.0
    +0     < arp request from=10.0.0.15 to=10.0.0.15
    +0     ! address-conflict
    +0     > arp request from=10.0.0.15 to=10.0.0.15
    +9999  < arp request from=10.0.0.15 to=10.0.0.15
    +1     < arp request from=10.0.0.15 to=10.0.0.15
    +0     ! address-conflict
    +0     > arp request from=10.0.0.15
    +0     < arp request from=10.0.0.15 to=10.0.0.15 mac=15
    +0     ! drop ethernet.ownFrame
    +0     ? has:10.0.0.15/24 address.conflicts=3`);
});

test("a neighbour that TCP doubts is checked, however lately it answered", () => {
  const host = stranger().play(
    "0 dial 10.0.0.1 \n 0 > arp request \n 0 < arp reply \n 0 > tcp S \n 0 ? 10.0.0.1=reachable",
  );
  host.stack.core.path(6, 0x0a000001).doubtReachable();
  host.play("1000 > tcp S \n 3000 > tcp S \n 6000 > arp request eth=01");
});

test.run();
