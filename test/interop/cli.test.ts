// The command on what needs outside programs: QEMU, SeaBIOS, GRUB and Linux. Most calls are the manual's own.
import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import t from "tap";
import { linuxShell, READY } from "../../tools/bench/linux/shell.ts";
import { BAREWIRE, barewire, folderWith, Running } from "../command.ts";
import { samples } from "../doc-samples.ts";
import * as k from "../tiny-kernels.ts";
import { LINUX_PARTNERS, SEABIOS } from "./linux/guest.ts";
import { need } from "./partners.ts";

need(...LINUX_PARTNERS, "qemu-system-i386", "grub-mkrescue", "xorriso", "ps", "script");

const cwd = folderWith({
  "app.ts": "export default { fetch: () => new Response(process.env.GREETING ?? 'none') };",
  "disk.img": k.tinyDisk("from the disk\r\n", 7),
  "kernel.elf": k.tinyKernel(k.exit(9)),
  "waits.elf": k.tinyKernel(k.print("waiting\n"), k.SLEEP),
});
const run = (t, ...args) => barewire(t, ["run", ...args, "--net", "isolated"], { cwd });

const unusedCalls = new Set(samples("cli.md", "sh").join("").trim().split("\n"));
/** Makes the manual's call that has `words` in it. */
function documented(t, words) {
  const call = [...unusedCalls].find((line) => line.includes(words));
  unusedCalls.delete(call);
  const [, command, ...args] = call.replace("-p 3000:", "-p 0:").split(" ");
  return command === "run" ? run(t, ...args) : barewire(t, [command, ...args], { cwd });
}

async function answerOf(guest) {
  const [, url] = await guest.waitFor("stderr", /serving on (\S+)\n/);
  const answer = await (await fetch(url, { headers: { connection: "close" } })).text();
  guest.child.kill("SIGINT");
  await guest.ended;
  return answer;
}

t.test("an app is run, watched, profiled and built", async (t) => {
  t.equal(await answerOf(documented(t, "run app.ts")), "none");
  t.equal(await answerOf(documented(t, "--watch")), "hello");
  t.equal(await answerOf(documented(t, "--profile")), "none");
  t.ok(JSON.parse(readFileSync(join(cwd, "app.cpuprofile"), "utf8")).samples.length > 0);
  t.has(await documented(t, "-o app.elf").ended, { status: 0 });
  t.equal(await answerOf(run(t, "app.elf", "--machine", "qemu", "--profile", "qemu.cpuprofile")), "none");
  t.match(readFileSync(join(cwd, "qemu.cpuprofile"), "utf8"), "barewire/drivers/e1000/");
});

t.test("an ISO keeps its command line, and boots as a CD and as a USB stick", async (t) => {
  t.has(await documented(t, "-o app.iso").ended, { status: 0 });
  copyFileSync(join(cwd, "app.iso"), join(cwd, "system.iso"));
  t.equal(await answerOf(documented(t, "--cdrom")), "hello");
  t.equal(await answerOf(run(t, "--hda", "app.iso")), "hello");

  const awkward = `it's "a" $b \\ é`;
  const args = ["build", "app.ts", "-o", "stick", "--format", "iso", "-e", `GREETING=${awkward}`];
  t.has(await barewire(t, args, { cwd }).ended, { status: 0 });
  t.equal(await answerOf(run(t, "--cdrom", "stick", "--machine", "qemu")), awkward);
});

t.test("a disk boots, and what it writes on the screen is shown", async (t) => {
  t.match(await documented(t, "--hda").ended, { status: 7, stdout: "from the disk" });
});

for (const machine of ["v86", "qemu"]) {
  t.test(`on ${machine}, a kernel comes before a CD, and a CD before a disk`, async (t) => {
    const disks = ["--machine", machine, "--cdrom", "app.iso", "--hda", "disk.img"];
    t.has(await run(t, "kernel.elf", ...disks).ended, { status: 9 });
    t.equal(await answerOf(run(t, ...disks)), "hello");
  });

  t.test(`on ${machine}, --bios is the BIOS`, async (t) => {
    const bios = Buffer.alloc(128 * 1024);
    // At the reset vector: mov al, 33; out 0xF4, al; and a near jump to itself.
    bios.set([0xb0, 33, 0xe6, 0xf4, 0xe9, 0xfd, 0xff], bios.length - 16);
    const ours = join(folderWith({ "bios.bin": bios }), "bios.bin");
    t.has(await run(t, "--hda", "disk.img", "--machine", machine, "--bios", ours).ended, { status: 33 });
    t.has(await run(t, "--hda", "disk.img", "--machine", machine, "--bios", SEABIOS).ended, { status: 7 });
  });
}

t.test("Linux boots with its initrd and command line, finds the card, and takes piped commands", async (t) => {
  const { kernel, initrd } = linuxShell();
  copyFileSync(kernel, join(cwd, "vmlinuz"));
  copyFileSync(initrd, join(cwd, "initrd.img"));
  const linux = documented(t, "--kernel");
  await linux.waitFor("stdout", new RegExp(READY));
  linux.child.stdin.end("cat /proc/cmdline /sys/class/net/eth0/device/device /sys/class/net/eth0/address; halt -f\n");
  t.match(await linux.ended, { status: 0, stdout: "console=ttyS0\n0x100f\n52:54:00:12:34:56\n", stderr: "has halted" });
});

t.test("every call in the manual has been made", async (t) => t.same([...unusedCalls], []));

/** The ids and names of the live processes that `pid` has started, and that those have. */
function descendants(pid) {
  const rows = execFileSync("ps", ["-A", "-o", "pid=,ppid=,comm="], { encoding: "utf8" }).trim().split("\n");
  const all = rows.map((row) => row.trim().split(/\s+/));
  const under = (parent) =>
    all.filter((row) => row[1] === parent).flatMap(([id, , name]) => [{ id, name }, ...under(id)]);
  return under(String(pid));
}

function isAlive({ id }) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${id}/stat`, "latin1"));
  } catch {
    return false;
  }
}

async function leavesNoProcess(t, running, helper, end) {
  const started = descendants(running.child.pid);
  t.match(started.map(({ name }) => name).join(), helper);
  end();
  const { status } = await running.ended;
  for (let tries = 0; tries < 300 && started.some(isAlive); tries++) await sleep(100);
  t.same(started.filter(isAlive), []);
  return status;
}

for (const [signal, status] of Object.entries({ SIGINT: 130, SIGTERM: 143, SIGHUP: 129, SIGKILL: "SIGKILL" })) {
  t.test(`${signal} leaves no QEMU behind`, async (t) => {
    const guest = run(t, "waits.elf", "--machine", "qemu");
    await guest.waitFor("stdout", /waiting/);
    t.equal(await leavesNoProcess(t, guest, /qemu/, () => guest.child.kill(signal)), status);
  });
}

for (const machine of ["v86", "qemu", "sim"]) {
  t.test(
    `Ctrl-C at a terminal ends ${machine}, leaves no process, and gives the terminal back as it was`,
    async (t) => {
      const call = [...BAREWIRE, "run", "app.ts", "--machine", machine, "--net", "isolated"].map((word) => `'${word}'`);
      const line = `trap : INT; before=$(stty -g); ${call.join(" ")}; echo "status $?"; [ "$(stty -g)" = "$before" ]`;
      const terminal = new Running(t, ["script", "-qec", line, "/dev/null"], { cwd, env: { SHELL: "/bin/sh" } });
      await terminal.waitFor("stdout", /serving on/);
      t.equal(await leavesNoProcess(t, terminal, /esbuild/, () => terminal.child.stdin.write("\x03")), 0);
      t.match(terminal.stdout, "status 130");
    },
  );
}
