// What Linux's e1000 driver can be asked to do with an 82540EM.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import t from "tap";
import { scratchFolder } from "../packed.ts";
import { expectOnly, TRUE_OF_LINUX } from "./linux/findings.ts";
import { bootLinux, bulkServer, LINUX_PARTNERS, md5 } from "./linux/guest.ts";
import { addJumboPeer } from "./linux/peer.ts";
import { need } from "./partners.ts";

need(...LINUX_PARTNERS, "tshark");

const FCS_BYTES = 4;
const pcap = join(scratchFolder(), "linux.pcap");
const { body, url } = await bulkServer(t, 500_000);
// Without IPv6, Linux sends nothing of its own accord, so counters and the capture can be compared at rest.
const linux = await bootLinux(t, { pcap, check: true }, "ipv6.disable=1");
const { guest } = linux;
addJumboPeer(guest.network, { addresses: ["10.0.2.9/24"] }, { addresses: ["10.0.42.9/24"], vlan: 42 });

const ping = async (t, args) => t.match(await linux.run(`ping -A -c 3 ${args}`), "3 packets received", `ping ${args}`);
const echo = async (t, address) =>
  t.match(await linux.run(`nc ${address} 7 </tmp/body | md5sum`), md5(body), "TCP echo");

const early = {};
await t.test("it gets a lease, and moves data", async (t) => {
  await linux.up("eth0", "10.0.2.15");
  t.match(await linux.run("udhcpc -i eth0 -n -q -s /bin/true"), "lease of 10.0.2.15 obtained");
  t.match(await linux.run(`wget -qO /tmp/body ${url} && md5sum /tmp/body`), md5(body));
  await echo(t, "10.0.2.9");
  for (const size of [18, 100, 300, 600]) await ping(t, `-s ${size} 10.0.2.9`);
  // The driver gathers the counters every 2 seconds. Neighbours are confirmed by ARP after 5.
  await linux.run("sleep 9");
  early.counters = await linux.counters("eth0");
  early.frameCount = guest.frames.length;
});

await t.test("the EEPROM's dump has the address, the ids and the checksum", async (t) => {
  const rows = (await linux.run("ethtool -e eth0")).matchAll(/^0x\w+:\s+(.*)$/gm);
  const eeprom = Buffer.from([...rows].map(([, bytes]) => bytes.replaceAll(" ", "")).join(""), "hex");
  const words = Array.from({ length: eeprom.length / 2 }, (_, index) => eeprom.readUInt16LE(2 * index));
  t.equal(words.length, 64);
  t.equal(eeprom.toString("hex", 0, 6), guest.mac.replaceAll(":", ""));
  t.same(words.slice(0x0d, 0x0f), [0x100e, 0x8086]);
  t.equal(words.reduce((sum, word) => sum + word) & 0xffff, 0xbaba);
});

await t.test("a VLAN is tagged, stripped and filtered by the card", async (t) => {
  t.match(await linux.run("ethtool -k eth0"), /rx-vlan-offload: on.*tx-vlan-offload: on.*rx-vlan-filter: on/s);
  await linux.run("vconfig add eth0 42");
  await linux.up("eth0.42", "10.0.42.15");
  await ping(t, "-s 1472 10.0.42.9");
  await echo(t, "10.0.42.9");

  const tagged = guest.frames.findLast((frame) => frame.direction === "in" && frame.fields["vlan.id"] === 42).bytes;
  const otherVlan = Buffer.from(tagged);
  otherVlan.writeUInt16BE(43, 14);
  t.equal(guest.controller.obstacle("receive", tagged), undefined);
  t.equal(guest.controller.obstacle("receive", otherVlan), "vlan-filter");
  await linux.run("vconfig rem eth0.42");
});

await t.test("an MTU of 9000", async (t) => {
  await linux.run("ip link set eth0 mtu 9000");
  await linux.carrier("eth0", 1);
  await ping(t, "-s 8972 10.0.2.9");
  await echo(t, "10.0.2.9");
  await linux.run("ip link set eth0 mtu 1500");
  await linux.carrier("eth0", 1);
});

await t.test("the cable is pulled and put back", async (t) => {
  guest.cable.pull();
  await linux.carrier("eth0", 0);
  t.match(await linux.run("ethtool eth0"), "Link detected: no");
  guest.cable.plug();
  await linux.carrier("eth0", 1);
  await ping(t, "10.0.2.2");
});

await t.test("100 Mb/s is forced, and then negotiated", async (t) => {
  await linux.run("ethtool -s eth0 autoneg off speed 100 duplex full");
  await linux.carrier("eth0", 1);
  t.match(await linux.run("ethtool eth0"), /Speed: 100Mb\/s.*Duplex: Full.*\tAuto-negotiation: off/s);
  t.has(guest.controller.abilities, { autoNegotiation: false, modes: ["100full"] }, "as the far end sees");
  await ping(t, "10.0.2.2");

  guest.cable.setPartner({ modes: ["100half", "10full"] });
  await linux.run("ethtool -s eth0 autoneg on");
  await linux.carrier("eth0", 1);
  t.match(await linux.run("ethtool eth0"), /Speed: 100Mb\/s.*Duplex: Half.*\tAuto-negotiation: on/s);
  await ping(t, "10.0.2.2");
});

await guest.close();

t.test("the checker found no error in all that", async (t) => expectOnly(t, guest.findings, TRUE_OF_LINUX));

/** The capture, as tshark reads it. */
function captured(filter) {
  const checks = ["ip", "tcp", "udp"].flatMap((protocol) => ["-o", `${protocol}.check_checksum:TRUE`]);
  const fields = ["frame.len", "eth.src", "eth.dst"].flatMap((field) => ["-e", field]);
  const text = execFileSync("tshark", ["-n", "-r", pcap, ...checks, "-Y", filter, "-T", "fields", ...fields], {
    stdio: "pipe",
  });
  return [...String(text).matchAll(/(\d+)\t(\S+)\t(\S+)/g)].map(([, size, from, to]) => ({
    size: Number(size),
    from,
    to,
  }));
}

t.test("ethtool -S agrees with the capture", async (t) => {
  const frames = captured(`frame.number <= ${early.frameCount}`);
  const isBroadcast = ({ to }) => to === "ff:ff:ff:ff:ff:ff";
  const totals = (prefix, list) => ({
    [`${prefix}_packets`]: list.length,
    [`${prefix}_bytes`]: list.reduce((sum, { size }) => sum + size + FCS_BYTES, 0),
    [`${prefix}_broadcast`]: list.filter(isBroadcast).length,
  });
  const sent = frames.filter(({ from }) => from === guest.mac);
  const received = frames.filter((frame) => frame.from !== guest.mac && (frame.to === guest.mac || isBroadcast(frame)));
  t.ok(sent.length > 300 && received.length > 600);
  t.has(early.counters, { ...totals("tx", sent), ...totals("rx", received), rx_missed_errors: 0 });
});

t.test("on the wire, tags and jumbo frames went both ways, and every checksum is right", async (t) => {
  for (const filter of ["vlan.id == 42 && frame.len == 1518 && tcp", "frame.len == 9014 && tcp"]) {
    t.equal(new Set(captured(filter).map(({ from }) => from)).size, 2, filter);
  }
  const bad = ["ip", "tcp", "udp", "icmp"].map((protocol) => `${protocol}.checksum.status == "Bad"`);
  t.same(captured(bad.join(" || ")), []);
});
