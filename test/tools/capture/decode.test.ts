import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { DhcpType, encodeDhcp } from "../../../net/wire/dhcp.ts";
import { encodeDns } from "../../../net/wire/dns.ts";
import { decodePacket } from "../../../tools/capture/index.ts";
import { frames } from "../../../tools/testing/frames.ts";

const FUZZ = { numRuns: Number(process.env.FUZZ_RUNS ?? 1000), seed: Number(process.env.SEED ?? 1) };

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const question = { name: "a.test", type: 1 };
const answer = encodeDns({
  id: 1,
  response: true,
  questions: [question],
  answers: [{ ...question, ttlSeconds: 1, address: 0x01020304 }],
});
const discover = encodeDhcp({ type: DhcpType.Discover, xid: 1, chaddr: hex("525400123456") });
const ipv6 = (next, payload) =>
  frames.ethernet({
    type: 0x86dd,
    payload: hex(`60000000 0008 ${next} 40 fe80${"0".repeat(27)}1 ff02${"0".repeat(27)}1 ${payload}`),
  });

const SAMPLES = [
  [frames.arpRequest(), "ARP who has 10.0.2.15? Tell 10.0.2.2"],
  [frames.udp({ port: 7, payload: "odd", vlan: 5 }), "VLAN 5 UDP 10.0.2.2:40000 > 10.0.2.15:7 len=3"],
  [frames.udp({ port: 53, payload: answer }), "DNS 10.0.2.2:40000 > 10.0.2.15:53 NOERROR A a.test 1.2.3.4"],
  [frames.udp({ port: 67, payload: discover }), "DHCP 10.0.2.2:40000 > 10.0.2.15:67 DISCOVER for 52:54:00:12:34:56"],
  [frames.ethernet({ type: 0x8808, payload: hex("0001 ffff") }), "PAUSE from 52:55:0a:00:02:02, 65535 quanta"],
  [frames.ping({ sequence: 9 }), /^ICMP 10\.0\.2\.2 > 10\.0\.2\.15 echo request .*9/],
  [
    frames.ipv4({ protocol: 6, payload: hex("0400 0050 00000001 00000000 6002 ffff 0000 0000 020405b4") }),
    /^TCP 10\.0\.2\.2:1024 > 10\.0\.2\.15:80 \[SYN\] seq=1 win=65535 len=0 mss=1460 \[bad TCP checksum 0x0000, should be/,
  ],
  [ipv6("11", "0001 0002 0008 0000"), /^UDP \[fe80::1\]:1 > \[ff02::1\]:2 len=0 \[bad UDP checksum/],
  [ipv6("3a", "8000 0000 0001 0001"), /^ICMPv6 fe80::1 > ff02::1 echo request/],
];

for (const [bytes, summary] of SAMPLES) {
  test(`summary: ${summary}`, () =>
    (summary instanceof RegExp ? assert.match : assert.is)(decodePacket(bytes).summary, summary));
}

test("a flipped bit in what a checksum covers is always a problem", () => {
  const sound = frames.udp({ port: 7, payload: "z".repeat(30) });
  assert.equal(decodePacket(sound).problems, []);
  for (let bit = 14 * 8; bit < sound.length * 8; bit++) {
    const bytes = sound.slice();
    bytes[bit >> 3] ^= 1 << (bit & 7);
    assert.ok(decodePacket(bytes).problems.length > 0, `bit ${bit}`);
  }
});

test("no frame makes it throw, print a control character or point outside the frame", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
  const property = fc.property(fc.constantFrom(...SAMPLES), edits, fc.nat(500), ([sample], changes, length) => {
    const bytes = sample.slice(0, length);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    const { summary, layers } = decodePacket(bytes);
    const inside = ({ start, end }) => start >= 0 && start <= end && end <= bytes.length;
    return /^[ -~]+$/.test(summary) && layers.every((layer) => layer.fields.every(inside));
  });
  fc.assert(property, FUZZ);
});

test.run();
