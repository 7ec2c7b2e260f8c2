import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatAddress, ipv6, parseAddress, toAddress } from "../../../net/address.ts";
import { portablePrimitives } from "../../../net/primitives.ts";
import { Timers } from "../../../net/timers.ts";
import { DhcpType, encodeDhcp, parseDhcp } from "../../../net/wire/dhcp.ts";
import { DnsType, encodeDns, parseDns } from "../../../net/wire/dns.ts";
import { parseMembership } from "../../../net/wire/membership.ts";
import { checksum, hex } from "./notation.ts";

test("IPv6 text is what the URL standard writes, and reads back", () => {
  const group = fc.oneof(fc.constant(0), fc.integer({ min: 0, max: 0xfffe }));
  fc.assert(
    fc.property(fc.array(group, { minLength: 8, maxLength: 8 }), (groups) => {
      const text = formatAddress(ipv6(...groups));
      assert.is(`[${text}]`, new URL(`http://[${groups.map((one) => one.toString(16)).join(":")}]`).host);
      assert.is(parseAddress(text), ipv6(...groups));
    }),
  );
  assert.is(parseAddress("::ffff:10.0.0.1"), 0x0a000001);
  for (const text of [
    "",
    "1.2.3",
    "1.2.3.256",
    "01.2.3.4",
    "1.2.3.4 ",
    ":",
    ":::",
    "1::2::3",
    "1:2:3:4:5:6:7",
    "1:2:3:4::5:6:7:8",
    "12345::",
  ]) {
    assert.is(parseAddress(text), undefined, text);
  }
});

test("the ones' complement sum agrees with the plain one, at any offset and length", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 2000, size: "max" }), fc.nat(5), fc.nat(3), (whole, start, offset) => {
      const bytes = whole.subarray(offset);
      assert.is(
        portablePrimitives.onesComplementSum(bytes, start, bytes.length, 0) ^ 0xffff,
        checksum(bytes.subarray(start)),
      );
    }),
  );
});

test("timers fire once each, in order, however they were moved", () => {
  const step = fc.tuple(fc.nat(9), fc.constantFrom("startAt", "startAt", "stop", "release"), fc.nat(99));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
      const timers = new Timers(() => 0);
      const [deadlines, fired] = [new Map(), []];
      const all = Array.from({ length: 10 }, (_, index) => timers.create(() => fired.push(deadlines.get(index))));
      for (const [index, verb, atMs] of steps) {
        all[index][verb](atMs);
        if (verb === "startAt") deadlines.set(index, atMs);
        else deadlines.delete(index);
      }
      timers.run(100);
      assert.equal([fired, timers.nextMs], [[...deadlines.values()].sort((a, b) => a - b), Infinity]);
    }),
  );
});

const HEAD = "0001 8180 0001 0001 0000 0000  0161 0474657374 00 0001 0001";
const withOwner = (name) => parseDns(hex(`${HEAD} ${name} 0001 0001 0000003c 0004 c0000201`));

test("DNS names are compressed and expanded", () => {
  const message = withOwner("0177 c00e");
  assert.equal(message.answers, [{ name: "w.test", type: DnsType.A, ttlSeconds: 60, address: toAddress("192.0.2.1") }]);
  assert.is(
    Buffer.from(encodeDns(message)).toString("hex"),
    hex(`${HEAD} 0177c00e 0001 0001 0000003c 0004 c0000201`).toString("hex"),
  );
});

test("a dot, a backslash or an unseen byte in a DNS label is read and written as an escape", () => {
  for (const [wire, name] of [
    ["03612e6200", "a\\046b"],
    ["040a205cff00", "\\010\\032\\092\\255"],
    [
      `${`3f${"00".repeat(63)}`.repeat(3)}3d${"00".repeat(61)}00`,
      [63, 63, 63, 61].map((n) => "\\000".repeat(n)).join("."),
    ],
  ]) {
    const message = withOwner(wire);
    assert.is(message.answers[0].name, name);
    assert.match(Buffer.from(encodeDns(message)).toString("hex"), wire);
  }
});

test("DNS names that loop, point ahead or run on are refused", () => {
  for (const name of [
    "c018",
    "0161 c018",
    "c020",
    "ffff",
    `40${"61".repeat(64)}00`,
    `${`3f${"61".repeat(63)}`.repeat(4)}00`,
    `${`3f${"61".repeat(63)}`.repeat(3)}3e${"61".repeat(62)}00`,
  ]) {
    assert.is(withOwner(name), undefined, name);
  }
});

test("a DNS record whose length is not its data's is refused", () => {
  for (const rest of [
    "0001 0001 00000001 0003 c00002",
    "001c 0001 00000001 0004 c0000201",
    "0005 0001 00000001 0001 c00c",
    "0010 0001 00000001 0002 0561",
  ]) {
    assert.is(parseDns(hex(`${HEAD} c00c ${rest} 0000000000000000`)), undefined, rest);
  }
});

test("every kind of DNS record survives writing and reading", () => {
  const answers = [
    { type: DnsType.AAAA, address: toAddress("fd00::1") },
    { type: DnsType.MX, priority: 1, target: "m.a.test" },
    { type: DnsType.SRV, priority: 1, weight: 2, port: 3, target: "a.test" },
    { type: DnsType.TXT, texts: ["", "\xff."] },
    { type: DnsType.SOA, target: "ns.test", minimumSeconds: 7 },
    { type: 99, data: Uint8Array.of(1, 2) },
  ].map((record) => ({ name: "a.test", ttlSeconds: 5, ...record }));
  assert.equal(parseDns(encodeDns({ id: 1, response: true, questions: [], answers })).answers, answers);
});

test("DHCP options may be long, and may lie in the file and server name fields", () => {
  const dnsServers = Array.from({ length: 70 }, (_, index) => index + 1);
  const bytes = Buffer.from(encodeDhcp({ type: DhcpType.Ack, xid: 1, chaddr: new Uint8Array(6), dnsServers }));
  bytes.set(hex("0c02 6162 ff"), 108);
  bytes.set(hex("0c02 6300 ff"), 44);
  assert.is(parseDhcp(bytes).hostName, undefined);
  const overloaded = parseDhcp(
    Buffer.concat([bytes.subarray(0, 240), hex("340103 7708 036c616e00 0161c0 7701 00"), bytes.subarray(240)]),
  );
  assert.equal(
    [overloaded.hostName, overloaded.dnsServers, overloaded.domainSearch],
    ["abc", dnsServers, ["lan", "a.lan"]],
  );
});

test("a query's large response times are floating-point", () => {
  assert.is(parseMembership(hex("11ff 0000 00000000 00000000"), true).maxResponseMs, 3_174_400);
  assert.is(parseMembership(hex(`8200 0000 8001 0000 ${"00".repeat(20)}`), false).maxResponseMs, 32_776);
});

test.run();
