// The whole image as others see it: booted by plain QEMU, and its frames read by Wireshark.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodePacket, readCapture } from "barewire/testing";
import t from "tap";
import { scratchFolder } from "../packed.ts";
import { checkServing, SERVING_APP, serveOn } from "../serving-suite.ts";
import { need } from "./partners.ts";
import { buildElf, freePort, plainQemu } from "./plain-qemu.ts";

need("qemu-system-i386", "tshark", "editcap");

const folder = scratchFolder();
const CHECK_SUMS = ["ip", "tcp", "udp"].flatMap((layer) => ["-o", `${layer}.check_checksum:TRUE`]);
/** A status of 0 is "bad". */
const FAULTY = ["_ws.malformed", "_ws.expert.severity == error"]
  .concat(["ip", "tcp", "udp", "icmp", "icmpv6"].map((layer) => `${layer}.checksum.status == 0`))
  .join(" || ");
/** QEMU's card sends a TCP checksum of 0 as 0xffff, its other form (RFC 1624 §3), in one segment of 65,536. */
const FAULTY_ON_QEMU = `(${FAULTY}) && !tcp.checksum.ffff`;

function tshark(file, filter, ...fields) {
  const columns = (fields.length > 0 ? fields : ["frame.number", "_ws.col.Info"]).flatMap((field) => ["-e", field]);
  const args = ["-n", "-r", file, ...CHECK_SUMS, "-Y", filter, "-T", "fields", ...columns];
  const output = execFileSync("tshark", args, { encoding: "utf8", maxBuffer: 2 ** 26, stdio: "pipe" });
  return output.split("\n").filter(Boolean);
}

function checkCapture(t, file, faulty) {
  t.same(tshark(file, faulty), [], "tshark finds no malformed frame and no bad checksum");
  const good = tshark(file, "tcp.checksum.status == 1 && ip.src == 10.0.2.15 && tcp.len > 0").length;
  t.ok(good >= 10_000_000 / 1460, `it has checked the guest's ${good} segments`);
}

t.test("plain QEMU, with none of our harness", async (t) => {
  const [port, pcap] = [await freePort(), join(folder, "plain.pcap")];
  const qemu = await plainQemu(t, buildElf(SERVING_APP.source), [
    ...["-nic", `user,id=net,model=e1000,restrict=on,hostfwd=tcp:127.0.0.1:${port}-:80`],
    ...["-object", `filter-dump,id=dump,netdev=net,file=${pcap}`],
  ]);
  t.match(qemu.stdout, "listening on http://10.0.2.15:80");
  const get = (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init);
  // QEMU's hostfwd listens with a backlog of 1, so a burst of connections would be lost before the guest saw it.
  await checkServing(t, get, (pattern) => qemu.waitFor("stdout", pattern));
  qemu.child.kill();
  await qemu.ended;
  t.ok(tshark(pcap, "dhcp.option.dhcp == 5").length > 0, "its address came by DHCP");
  checkCapture(t, pcap, FAULTY_ON_QEMU);
});

for (const machine of ["qemu", "v86", "sim"]) {
  t.test(`on ${machine}`, async (t) => {
    const pcap = join(folder, `${machine}.pcap`);
    await serveOn(t, { machine, pcap });
    checkCapture(t, pcap, machine === "qemu" ? FAULTY_ON_QEMU : FAULTY);
  });
}

t.test("our reader and decoder agree with Wireshark's writer and dissectors", async (t) => {
  const part = (format) => {
    const file = join(folder, `part.${format}`);
    execFileSync("editcap", ["-F", format, "-r", join(folder, "sim.pcap"), file, "1-200"]);
    return file;
  };
  const plain = (file) => readCapture(readFileSync(file)).map(({ timeNs, bytes }) => [timeNs, bytes.toString("hex")]);
  const ours = plain(join(folder, "sim.pcap")).slice(0, 200);
  t.same(plain(part("pcapng")), ours, "pcapng");
  t.same(plain(part("nsecpcap")), ours, "pcap");

  const names = ["eth.src", "ip.src", "ip.len", "ipv6.dst", "udp.dstport", "tcp.seq_raw", "tcp.len", "dhcp.ip.your"];
  const decoded = ours.map(([, hex]) => decodePacket(Buffer.from(hex, "hex")).fields);
  t.same(
    decoded.map((fields) => names.map((name) => fields[name] ?? "").join("\t")),
    tshark(part("pcapng"), "frame", ...names),
  );

  const damaged = readFileSync(part("nsecpcap"));
  damaged[damaged.length - 1] ^= 1;
  writeFileSync(join(folder, "damaged.pcap"), damaged);
  for (const faulty of [FAULTY, FAULTY_ON_QEMU]) {
    t.equal(tshark(join(folder, "damaged.pcap"), faulty).length, 1, "the filter does find a flipped bit");
  }
});
