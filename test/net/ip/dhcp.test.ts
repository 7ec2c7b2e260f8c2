import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatAddress } from "../../../net/index.ts";
import { Host } from "./host.ts";
import { macOf } from "./notation.ts";

const LEASE = "lease=1000 mask=255.255.255.0 router=10.0.0.1 dns=10.0.0.2";

function selecting(options = {}) {
  const host = new Host({ dhcp: true, ipv6: false, conflictDetection: "off", ...options });
  host.iface.addNeighbour("10.0.0.1", macOf("01"));
  return host.play("0 ! link up \n 0 > dhcp discover from=0.0.0.0 to=255.255.255.255 eth=all");
}

const requesting = (options = {}) =>
  selecting(options).play(
    "0 < dhcp offer \n 0 > dhcp request wants=10.0.0.15 server=10.0.0.1 -ciaddr xid=same eth=all",
  );

const bound = (lease = LEASE) =>
  requesting().play(`0 < dhcp ack ${lease} \n 0 ! address 10.0.0.15 \n 0 ! dhcp-bound 10.0.0.15`);

const RENEWAL = "dhcp request ciaddr=10.0.0.15 from=10.0.0.15 to=10.0.0.1 eth=01 -wants -server";

test("a lease sets the address, router, name server and MTU", () => {
  const host = bound(`${LEASE} mtu=1400`).play("0 ? has:10.0.0.15/24 to:0.0.0.0/0=10.0.0.1 dns:10.0.0.2 mtu=1400");
  assert.is(formatAddress(host.iface.lease.server), "10.0.0.1");
  assert.is(host.iface.lease.leaseSeconds, 1000);
});

test("discovery backs off to a minute, says that it waits, and takes a late offer", () => {
  const host = selecting({ hostName: "guest" });
  for (const wait of [
    "750~1250",
    "1500~2500",
    "3000~5000",
    "7000~9000",
    "15000~17000",
    "31000~33000",
    "63000~65000",
    "63000~65000",
  ]) {
    host.play(`+${wait} > dhcp discover xid=same hostName=guest -secs=0 \n +0 ! dhcp-waiting`);
  }
  host.play("+0 < dhcp offer to=255.255.255.255 eth=all \n +0 > dhcp request");
});

test("a request repeats the discovery's seconds", () => {
  selecting().play(`
    *      > dhcp discover
    +0     ! dhcp-waiting
    +1400  < dhcp offer
    +0     > dhcp request -secs=2`);
});

test("it says how long a message may be, or a server would keep to 576 bytes", () => {
  selecting().play(`
    *   > dhcp discover maxSize=1500
    +0  ! dhcp-waiting
    +0  < dhcp offer
    +0  > dhcp request maxSize=1500`);
});

test("a request that is never answered starts discovery again", () => {
  requesting().play(
    `${"* > dhcp request \n +0 ! dhcp-waiting \n".repeat(3)} * > dhcp discover xid=new \n +0 ! dhcp-waiting`,
  );
});

test("answers for others, from others or without sense are ignored", () => {
  requesting().play(`
    0 < dhcp ack ${LEASE} xid=1
    0 ! drop dhcp.otherClient
    0 < dhcp ack ${LEASE} chaddr=16
    0 ! drop dhcp.otherClient
    0 < dhcp ack ${LEASE} sport=1234
    0 ! drop dhcp.malformed
    0 < dhcp ack ${LEASE} hex=0cff
    0 ! drop dhcp.malformed
    0 < dhcp nak from=10.0.0.2
    0 ! drop dhcp.unexpected
    0 < dhcp offer from=10.0.0.2
    0 ! drop dhcp.unexpected
    0 < dhcp ack mask=255.255.255.0
    0 ! drop dhcp.unusable
    0 < dhcp ack ${LEASE} yiaddr=10.0.0.255
    0 ! drop dhcp.unusable
    0 < dhcp ack ${LEASE} yiaddr=127.0.0.1
    0 ! drop dhcp.unusable`);
});

test("a renewal that comes back without mask and router keeps the configuration", () => {
  bound().play(`
    500000  > ${RENEWAL} xid=new
    +100    < dhcp ack lease=2000
    +0      ! dhcp-bound
    +0      ? has:10.0.0.15/24 to:0.0.0.0/0=10.0.0.1 dns:10.0.0.2
    1500000 > ${RENEWAL}                  # counted from the request
    +0      < dhcp ack router=10.0.0.2 dns=10.0.0.3
    +0      ! dhcp-bound
    +0      ? to:0.0.0.0/0=10.0.0.2 dns:10.0.0.3 -dns:10.0.0.2`);
});

test("without answers it renews, rebinds, and loses the lease", () => {
  bound().play(`
    500000  > ${RENEWAL}
    687500  > ${RENEWAL}
    781250  > ${RENEWAL}
    841250  > ${RENEWAL}
    875000  > dhcp request ciaddr=10.0.0.15 to=255.255.255.255
    937500  > dhcp request to=255.255.255.255
    997500  > dhcp request to=255.255.255.255
    1000000 ! address-removed 10.0.0.15
    +0      ! dhcp-lost expired
    +0      > dhcp discover from=0.0.0.0
    +0      ? -to:0.0.0.0/0 -dns:10.0.0.2`);
});

for (const [state, sendings] of [
  ["renewal", 2],
  ["rebinding", 6],
]) {
  test(`a lease counts from the ${state} that was answered, not from the first`, () => {
    bound().play(`
      ${"* > dhcp request xid=new \n".repeat(sendings)}
      +0      < dhcp ack lease=40
      +0      ! dhcp-bound
      +20000  > ${RENEWAL}`);
  });
}

test("it keeps the server's T1 and T2, and any server may answer a rebinding", () => {
  bound(`${LEASE} t1=10 t2=20`).play(`
    10000  > ${RENEWAL}
    20000  > dhcp request to=255.255.255.255
    +0     < dhcp ack from=10.0.0.2 lease=100 t1=500
    +0     ! dhcp-bound
    70000  > arp request to=10.0.0.2`);
});

test("a NAK ends the lease, and a run of them slows the client down", () => {
  bound().play(`
    500000      > ${RENEWAL}
    +0          < dhcp nak to=255.255.255.255
    +0          ! address-removed
    +0          ! dhcp-lost refused
    +0          > dhcp discover
    +0          < dhcp offer
    +0          > dhcp request
    +0          < dhcp nak
    +750~1250   > dhcp discover
    +0          < dhcp offer
    +0          > dhcp request
    +0          < dhcp nak
    +1500~2500  > dhcp discover`);
});

test("an offered address that is taken is declined, and it starts again after ten seconds", () => {
  requesting({ conflictDetection: "strict" }).play(`
    0       < dhcp ack ${LEASE}
    *       > arp request from=0.0.0.0 to=10.0.0.15
    +1      < arp reply from=10.0.0.15 to=0.0.0.0 mac=99
    +0      ! address-conflict 10.0.0.15
    +0      > dhcp decline wants=10.0.0.15 server=10.0.0.1 from=0.0.0.0 message=address_in_use -maxSize
    +10000  > dhcp discover xid=new
    +0      ? -has:10.0.0.15/24`);
});

const optimistic = () =>
  requesting({ conflictDetection: "optimistic" }).play(`
    0  < dhcp ack ${LEASE}
    0  ! address
    0  ! dhcp-bound
    0  > arp request from=0.0.0.0`);
const GIVES_UP = "+0 > dhcp decline \n +0 ! address-removed \n +0 ! dhcp-lost conflict \n +10000 > dhcp discover";

test("by default the address is used at once, and still declined if it is taken", () => {
  optimistic().play(`+1 < arp reply from=10.0.0.15 to=0.0.0.0 \n +0 ! address-conflict \n ${GIVES_UP}`);
});

test("later it is defended once, and given up at the second conflict", () => {
  optimistic()
    .settle(20_000)
    .play(`
    +0     < arp request from=10.0.0.15
    +0     ! address-conflict
    +0     > arp request from=10.0.0.15 to=10.0.0.15
    +5000  < arp request from=10.0.0.15
    ${GIVES_UP}`);
});

test("its connections are reset before an address is given up (RFC 5227 §2.4)", () => {
  const host = optimistic();
  host.stack.tcp.listen({ port: 80, onConnection() {} });
  host.play(`
    +0  < syn dport=80
    +0  > tcp S.
    +0  dial 10.0.0.1
    +0  > tcp S
    +1  < arp reply from=10.0.0.15 to=0.0.0.0 mac=99
    +0  > tcp R. from=10.0.0.15 sport=80
    +0  ! error EADDRNOTAVAIL
    +0  ! address-conflict
    ${GIVES_UP}`);
});

test("after the link returns it asks whether the lease holds, and keeps it if nobody says", () => {
  const request = "> dhcp request wants=10.0.0.15 -server -ciaddr from=0.0.0.0";
  bound().play(`
    10      link down
    +0      ! link down
    +10     link up
    +0      ! link up
    +0      ${request}
    ${`* ${request} \n`.repeat(3)}
    500000  > ${RENEWAL}`);
});

test("while the link is down it only waits, and it starts when the link is up", () => {
  selecting().play(
    "1 link down \n +0 ! link down \n * ! dhcp-waiting \n +1 link up \n +0 ! link up \n +0 > dhcp discover secs=0",
  );
});

test("classless routes replace the router, and may come in parts", () => {
  bound(`${LEASE} hex=7905_18c000020a_7908_000002_000a000003`).play(
    "0 ? to:192.0.2.0/24=10.0.0.2 to:0.0.0.0/0=10.0.0.3",
  );
});

test("a lease for ever needs no timer, and a mask with holes gives way to the class", () => {
  bound("lease=0xffffffff mask=255.0.255.0").play("0 ? has:10.0.0.15/8 timers=0");
});

test("a lease is renewed for sixty days", () => {
  const host = bound("lease=86400");
  for (let half = 1; half <= 120; half++)
    host.play(`${half * 43_200_000} > ${RENEWAL} \n +0 < dhcp ack \n +0 ! dhcp-bound`);
});

test("releasing tells the server and stops the client", () => {
  bound().play(`
    5  release
    +0 > dhcp release ciaddr=10.0.0.15 server=10.0.0.1 to=10.0.0.1 eth=01 message=no_longer_needed -maxSize
    +0 ! address-removed
    +0 ? timers=0 -to:0.0.0.0/0`);
});

test.run();
