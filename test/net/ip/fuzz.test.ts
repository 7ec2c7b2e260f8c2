import { test } from "uvu";
import * as assert from "uvu/assert";
import { encodeDhcp, parseDhcp } from "../../../net/wire/dhcp.ts";
import { encodeDns, parseDns } from "../../../net/wire/dns.ts";
import { Dice, forEachSeed } from "../tcp/seeds.ts";
import { Host } from "./host.ts";
import { checksum, dnsAnswer, encodeFrame, filler, hex, macOf } from "./notation.ts";

const FRAMES_PER_RUN = 400;
const LIMITS = {
  neighbours: 6,
  routes: 4,
  addresses: 6,
  reassemblies: 4,
  reassemblyBytes: 6000,
  destinations: 4,
  heldBytes: 4000,
  backlogBytes: 8000,
};

function mutate(dice: Dice, original: Uint8Array, from = 0): Buffer {
  let bytes = Buffer.from(original);
  for (let edits = dice.size(5); edits > 0; edits--) {
    const at = from + dice.size(Math.max(1, bytes.length - from)) - 1;
    const anywhere = from + dice.below(bytes.length - from);
    if (dice.chance(0.1)) bytes = bytes.subarray(0, anywhere);
    else if (dice.chance(0.05)) bytes = Buffer.concat([bytes, bytes.subarray(anywhere)]);
    else
      bytes[dice.pick(at, anywhere)] = dice.pick(
        0,
        1,
        0x7f,
        0x80,
        0xc0,
        0xff,
        dice.below(256),
        dice.below(64),
        bytes[at] + 1,
        bytes[at] - 1,
      );
  }
  return bytes;
}

/** Makes the checksums right again, so that damage gets past them. */
function mend(frame: Buffer): Buffer {
  const ip = frame.subarray(14);
  const v4 = frame[12] === 8 && frame[13] === 0;
  const start = v4 ? (ip[0] & 15) * 4 : 40;
  if (ip.length < Math.max(20, start) || !(v4 || frame[12] === 0x86)) return frame;
  if (v4) ip.fill(0, 10, 12).writeUInt16BE(checksum(ip.subarray(0, start)), 10);
  const protocol = ip[v4 ? 9 : 6];
  const message = ip.subarray(start, v4 ? ip.readUInt16BE(2) : 40 + ip.readUInt16BE(4));
  const at = { 1: 2, 2: 2, 6: 16, 17: 6, 58: 2 }[protocol];
  if (!(message.length >= at + 2) || (v4 && ip.readUInt16BE(6) & 0x3fff)) return frame;
  const pseudo =
    protocol <= 2
      ? []
      : [
          v4 ? ip.subarray(12, 20) : ip.subarray(8, 40),
          Uint8Array.of(0, protocol, message.length >> 8, message.length),
        ];
  message.fill(0, at, at + 2).writeUInt16BE(checksum(Buffer.concat([...pseudo, message])), at);
  return frame;
}

/** A well-formed frame of any kind, which often answers what the stack has just sent. */
function somePacket(dice: Dice, { sent }: Host): string {
  const n = 1 + dice.below(9);
  const v = dice.pick("v4", "v6");
  const from = v === "v4" ? `from=10.0.0.${n}` : `from=fd00::${n}`;
  const part = () =>
    `part=${dice.pick("0:1000", "1000:2000", "2000:3000", `${dice.below(400) * 8}:3200`)} id=${dice.below(6)}`;
  const lease = `lease=${dice.size(9999)} mask=255.255.255.0 router=10.0.0.${n} dns=10.0.0.1 domain=lan mtu=${dice.size(2000)} yiaddr=10.0.0.${dice.pick(20, 21, 15)}`;
  return dice.pick(
    () => `arp ${dice.pick("request", "reply")} from=10.0.0.${dice.pick(n, n, 15, 20)} mac=0${n}`,
    () =>
      `${dice.pick("echo", "udp", "udp dport=9", "syn", "syn dport=9", "ip proto=99")} ${from} len=${dice.size(1400)}`,
    () => `${dice.pick("echo", "udp", "udp dport=9")} ${from} len=2992 ${part()}`,
    () => `udp options=01_07070400000000 to=${dice.pick("10.0.0.15", "10.0.0.255", "239.0.0.1")}`,
    () => `udp v6 ext=0:00050200000100,43:00000000000000,60:00010400000000 ${dice.pick("", `len=2992 ${part()}`)}`,
    () => `ns target=fd00::15 ${dice.pick(`from=fd00::${n} lladdr=0${n}`, "from=:: to=ff02::1:ff00:15")}`,
    () => `na target=${dice.pick("fd00", "fe80")}::${n} lladdr=0${n} ${dice.pick("solicited", "override", "router")}`,
    () =>
      `ra from=fe80::${n} lifetime=${n * 9} prefix=fd0${n}::/64 valid=99 route=fd1${n}::/48 rdnss=fd00::1 mtu=1400 lladdr=0${n} hex=1f02000000000010036c616e00000000`,
    () => `redirect from=fe80::${n} target=fe80::3 destination=2001:db8::1 lladdr=03`,
    () => `${dice.pick("query", "report")} ${v} version=${dice.pick(1, 2, 3)}`,
    () =>
      sent.packet
        ? `icmp ${v} type=${dice.pick(1, 2, 3, 4, 5, 11, 12)} code=${dice.below(6)} word=${dice.pick(0, 1300, 0x0a000002)}`
        : "echo",
    () => (sent.echo ? `echo-reply ${v}` : "echo"),
    () =>
      sent.xid === undefined
        ? "echo"
        : `dhcp ${dice.pick("offer", "ack", "ack", "nak")} ${lease} hex=790818c000020a000002_7705036c616e00`,
    () =>
      sent.queries.last
        ? `dns ${dice.pick("", "", "truncated", "code=3 soa=5")} answer=a.test/CNAME/9/b.test,b.test/A/9/192.0.2.1,b.test/AAAA/9/fd00::1`
        : "echo",
  )();
}

function someCall(dice: Dice): [string, string] {
  const peer = dice.pick(
    `10.0.0.${1 + dice.below(9)}`,
    `fd00::${1 + dice.below(9)}`,
    "192.0.2.1",
    "2001:db8::1",
    "239.0.0.1",
  );
  return dice.pick<[string, string]>(
    ["send", `${peer} len=${dice.size(4000)}`],
    ["ping", peer],
    ["dial", peer],
    ["lookup", dice.pick("a.test", "b.test", "web")],
    ["link", dice.pick("up", "up", "up", "down")],
    ["room", dice.pick("0", "3", "9999", "9999")],
    [dice.pick("join", "leave"), dice.pick("239.0.0.1", "ff15::1")],
  );
}

// Without an `onError`, a fault anywhere in the stack makes `poll` throw. So does any malformed frame that it sends.
test("no frame makes the stack throw, send nonsense, outgrow a table or stop serving", () => {
  forEachSeed(import.meta.url, 30, (seed) => {
    const dice = new Dice(seed);
    const options = { addresses: ["10.0.0.15/24", "fd00::15/64"], gateway: "10.0.0.1", dns: ["10.0.0.1"], dhcp: true };
    const host = new Host(
      {
        ...options,
        transparent: dice.chance(0.2),
        ipv6: true,
        conflictDetection: dice.pick("off", "optimistic", "strict"),
      },
      LIMITS,
      seed,
    );
    const { stack, iface, devices } = host.settle(8000);
    host.call("bind", "5000 echo");
    const listener = stack.tcp.listen({ port: 80, onConnection: (socket) => socket.abort() });
    for (let count = 0; count < FRAMES_PER_RUN; count++) {
      const frame = encodeFrame(somePacket(dice, host), host.sent);
      const damaged = dice.chance(0.4)
        ? frame
        : mutate(dice, frame, dice.pick(0, 14, 34, Math.min(54, frame.length - 1), frame.length > 290 ? 282 : 14));
      devices[0].receive(dice.chance(0.9) ? mend(damaged) : damaged);
      if (dice.chance(0.2)) host.call(...someCall(dice));
      host.settle(host.nowMs + (dice.chance(0.1) ? dice.size(20_000) : 0));
      assert.ok(iface.listNeighbours().length <= LIMITS.neighbours && iface.addresses.length <= LIMITS.addresses);
    }
    assert.ok(stack.routes.length <= 3 * LIMITS.routes + LIMITS.addresses + 3);

    host.call("link", "up");
    host.call("room", "Infinity");
    listener.close();
    iface.releaseLease();
    // Only what was advertised with a long life may be left.
    host.settle(host.nowMs + 36_000_000);
    const lasting =
      stack.routes.filter(({ origin }) => origin === "advertised").length +
      iface.addresses.filter(({ origin }) => origin === "slaac").length;
    assert.ok(stack.timers.armedCount <= lasting, "a timer is left");
    assert.equal([iface.listNeighbours(), stack.tcp.statistics().connections], [[], 0]);
    host.play("+0 < echo len=9 \n +0 > arp request \n +0 < arp reply \n +0 > echo-reply len=9");
  });
});

test("random fragments make the datagram that was sent, or none", () => {
  let wholes = 0;
  forEachSeed(import.meta.url, 30, (seed) => {
    const dice = new Dice(seed);
    const host = new Host({ addresses: ["10.0.0.15/24", "fd00::15/64"], conflictDetection: "off" }, LIMITS, seed);
    // Without a checksum, nothing but reassembly stands between a mix-up and the socket.
    const onMessage = (data) => assert.ok(++wholes && data.length === 88 && filler(88).equals(data));
    host.stack.udp.bind({ port: 5000, onMessage });
    const kind = dice.pick("udp sum=0", "udp v6");
    for (let count = 0; count < FRAMES_PER_RUN; count++) {
      const start = dice.below(4) * 24 + (dice.chance(0.05) ? 8 : 0);
      host.inject(
        `${kind} len=88 part=${start}:${Math.min(96, start + dice.pick(24, 24, 24, 24, 48, 8))} id=${dice.size(6)}`,
      );
      host.settle(host.nowMs + dice.size(3000));
    }
    assert.not(host.stack.counters.drops["udp.badChecksum"]);
  });
  assert.ok(wholes > 0);
});

test("a damaged DNS or DHCP message is refused, or reads as something that can be written and read again", () => {
  const questions = [{ name: "a.test", type: 1 }];
  const samples = [
    dnsAnswer(
      { answer: "a.test/CNAME/9/b.a.test,b.a.test/A/9/192.0.2.1,b.a.test/AAAA/9/fd00::1", soa: "5" },
      { id: 1, questions },
    ),
    hex(
      "0001 8180 0000 0003 0000 0000 016100 000f 0001 00000001 0004 0001c00c c00c 0021 0001 00000001 0008 000100020003c00c c00c 0010 0001 00000001 0004 01610162",
    ),
  ];
  const offer = encodeDhcp({
    type: 2,
    xid: 1,
    chaddr: macOf("15"),
    routers: [1, 2],
    hostName: "a",
    leaseSeconds: 5,
    mtu: 600,
    clientId: Uint8Array.of(1),
  });
  let read = 0;
  forEachSeed(import.meta.url, 10, (seed) => {
    const dice = new Dice(seed);
    for (let count = 0; count < FRAMES_PER_RUN; count++) {
      const dns = parseDns(mutate(dice, dice.pick(...samples)));
      if (dns) assert.equal(parseDns(encodeDns(dns)), dns);
      const dhcp = parseDhcp(mutate(dice, offer, dice.pick(0, 240, 240)));
      if (dhcp) assert.is(parseDhcp(encodeDhcp(dhcp)).leaseSeconds, dhcp.leaseSeconds);
      read += Number(!!dns) + Number(!!dhcp);
    }
  });
  assert.ok(read > 0);
});

test.run();
