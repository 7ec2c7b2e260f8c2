import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createProgram } from "../../../tools/cli/program.ts";
import { UserError } from "../../../tools/errors.ts";
import { folderWith } from "../../command.ts";
import { HALT, tinyDisk, tinyKernel } from "../../tiny-kernels.ts";

const folder = folderWith({
  "app.ts": "import data from './data.json'; console.log(data);",
  "data.json": "1",
  "syntax.ts": "const fine = 1;\nconst broken = ;\n",
  "imports.ts": "import { spawn } from 'node:child_process'; spawn('x');",
  "notes.txt": "no image",
  "kernel.elf": tinyKernel(HALT),
  "disk.img": tinyDisk("", 0),
  "old.pcap": "the last run's",
});
symlinkSync("kernel.elf", join(folder, "link.elf"));

/** What the command says when it refuses. `@` stands for the folder above. */
async function refusal(line, env = {}) {
  const args = line.split(" ").map((word) => word.replace("@", `${folder}/`));
  const program = await createProgram(args[0]);
  for (const command of [program, ...program.commands]) command.configureOutput({ writeErr() {} });
  const saved = { ...process.env };
  Object.assign(process.env, env);
  const error = await program.parseAsync(args, { from: "user" }).catch((thrown) => thrown);
  for (const name of Object.keys(env)) delete process.env[name];
  Object.assign(process.env, saved);
  assert.ok(error instanceof UserError || error.code?.startsWith("commander."), `${line}: ${error.stack}`);
  return error.message;
}

for (const [line, message] of [
  ["rnu @app.ts", /unknown command 'rnu'\s+\(Did you mean run\?\)/],
  ["run @app.ts --pacp x", /unknown option '--pacp'\s+\(Did you mean --pcap\?\)/],
  ["run @app.ts @app.ts", /too many arguments/],
  ["run @missing.ts", /cannot read the app .*missing\.ts: no such file/],
  ["run @missing.elf", /cannot read the image .*missing\.elf: no such file/],
  ["run @", /it is a folder/],
  ["run @syntax.ts", /syntax\.ts:2:16: .*\n {4}const broken = ;\n {19}\^/],
  ["run @imports.ts", /imports\.ts:1:\d+: .*child_process/],
  ["run @notes.txt", /notes\.txt is not a boot image/],
  ["run @disk.img", /it is a disk; boot it with --hda/],
  ["run --cdrom @notes.txt", /not an ISO 9660 image/],
  ["run --hda @missing.img", /cannot read the disk .*: no such file/],
  ["run @kernel.elf --bios @notes.txt", /not a PC BIOS/],
  ["run @kernel.elf --memory 1", /too little memory/],
  ["run @app.ts --memory 64M", /--memory.* whole number from 1 to 2047/],
  ["run @app.ts --timeout 0", /--timeout.* above 0/],
  ["run @app.ts --seed -1", /--seed.* whole number/],
  ["run @app.ts --machine kvm", /choices are v86, qemu, sim/],
  ["run @app.ts --nic e1000", /choices are 82540em, /],
  ["run @app.ts --mac 52:54:00", /must be like 52:54/],
  ["run @app.ts --mac 01:00:5e:00:00:01", /neither a group's/],
  ["run @app.ts -e PORT", /must be KEY=VALUE/],
  ["run @app.ts -p 80", /expected \[ADDR:\]HOST:GUEST/],
  ["run @app.ts --net bridge", /--net "bridge": expected user/],
  ["run @app.ts --driver @missing.ts", /cannot read the driver/],
  ["run @app.ts --kernel @kernel.elf", /two things to boot/],
  ["run @app.ts --hda @disk.img", /--hda goes with a kernel/],
  ["run @kernel.elf --driver @app.ts", /--driver is built into an image/],
  ["run --hda @disk.img --append quiet", /--append needs a kernel/],
  ["run @kernel.elf --machine sim", /sim has no CPU/],
  ["run @kernel.elf --machine qemu --check", /--check needs hw-sim's card/],
  ["run @kernel.elf --pcap @kernel.elf", /--pcap .* would overwrite/],
  ["run @app.ts --pcap @data.json", /--pcap .* would overwrite/],
  ["run @kernel.elf --trace @link.elf", /--trace .* would overwrite/],
  ["run @kernel.elf --pcap @out --trace @./out", /--pcap and --trace would both write/],
  ["run @kernel.elf --profile @out", /only an image that barewire built can be profiled/],
  ["run --hda @disk.img --profile @out", /--profile needs a kernel/],
  ["run --trace @app.ts", /--trace .* would overwrite/],
  ["run @kernel.elf --pcap @nowhere/x.pcap", /cannot write the capture .*: its folder does not exist/],
  ["build @app.ts", /required option '-o, --output/],
  ["build @app.ts -o @app.ts", /names a source file/],
  ["build @app.ts -o @data.json", /would overwrite one of the app's own files/],
  ["build @app.ts -o @x -e A=1", /gets its command line when it boots/],
  ["build @app.ts -o @x --format raw", /choices are elf, iso/],
]) {
  test(line, async () => assert.match(await refusal(line), message));
}

test("without QEMU, it says how to get it", async () => {
  const message = await refusal("run @kernel.elf --machine qemu", { PATH: folder, BAREWIRE_QEMU: "" });
  assert.match(message, /QEMU is not installed.*apt install qemu-system-x86.*brew install qemu/);
});

test("without GRUB, an ISO build says how to get it", async () => {
  assert.match(await refusal("build @app.ts -o @app.iso", { PATH: folder }), /grub-mkrescue.*apt install grub-common/);
});

test("a port in use is named", async () => {
  const server = createServer();
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  const { port } = server.address();
  const message = await refusal(`run @kernel.elf -p ${port}:80`).finally(() => server.close());
  assert.match(message, new RegExp(`${port}.* in use`));
});

test("a call that fails leaves files as they were", async () => {
  await refusal("run @syntax.ts --pcap @old.pcap");
  assert.is(readFileSync(join(folder, "old.pcap"), "utf8"), "the last run's");
  await refusal("build @syntax.ts -o @new.elf");
  assert.not(existsSync(join(folder, "new.elf")));
});

test.run();
