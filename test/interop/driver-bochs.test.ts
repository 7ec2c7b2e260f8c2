// The ISO on Bochs, whose e1000 is a third model, cabled to a Linux host of the test's own.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BODY, buildEchoImages, echo } from "../driver-suite.ts";
import { need } from "./partners.ts";
import { eventually } from "./stack/live-host.ts";
import { LINUX_PARTNERS, Namespace } from "./stack/namespace.ts";

need(...LINUX_PARTNERS, "curl", "bochs", "grub-mkrescue", "xorriso");

const ADDRESS = "ip=10.0.2.15/24";
const { folder, iso } = await buildEchoImages([ADDRESS]);

function hostWithTap(t) {
  const host = new Namespace(t);
  host.ip("tuntap add dev tap0 mode tap", "address add 10.0.2.2/24 dev tap0", "link set tap0 up");
  return host;
}

async function serves(t, host, program, log) {
  let said = "";
  for (const stream of [program.stdout, program.stderr]) stream.on("data", (text) => (said += text));
  await eventually("the guest to listen", () => {
    if (program.exitCode !== null) throw new Error(`it ended: ${said}`);
    return existsSync(log) && readFileSync(log, "utf8").includes("listening on http://10.0.2.15:80");
  });
  const curl = "curl --silent --show-error --max-time 200 --noproxy * http://10.0.2.15/";
  const server = {
    fetch: async (_, init) => new Response(await host.run(init ? `${curl} --data-binary @-` : curl, init?.body)),
  };
  const counters = await echo(t, server, BODY.subarray(0, 300_000));
  t.same(host.faults, [], "Linux finds no fault in the frames");
  t.ok(counters.transmitChecksumsOffloaded > 0 && counters.resets === 0);
}

t.test("the ISO on Bochs", (t) => {
  const [settings, commands, log] = ["bochsrc", "commands", "bochs-console.log"].map((name) => join(folder, name));
  writeFileSync(
    settings,
    `display_library: term
    megs: 64
    cpu: ips=50000000
    clock: sync=slowdown
    romimage: file=/usr/share/bochs/BIOS-bochs-latest
    vgaromimage: file=/usr/share/vgabios/vgabios.bin
    ata0-master: type=cdrom, path=${iso}, status=inserted
    boot: cdrom
    pci: enabled=1, chipset=i440fx, slot1=e1000
    e1000: enabled=1, mac=52:54:00:12:34:56, ethmod=tuntap, ethdev=/dev/net/tun:tap0
    com1: enabled=1, mode=file, dev=${log}
    speaker: enabled=0
    sound: driver=dummy
    log: ${join(folder, "bochs.log")}\n`.replace(/^ +/gm, ""),
  );
  // Debian's build starts in its debugger.
  writeFileSync(commands, "continue\n");
  const host = hostWithTap(t);
  return serves(t, host, host.start("env", "TERM=vt100", "bochs", "-q", "-f", settings, "-rc", commands), log);
});
