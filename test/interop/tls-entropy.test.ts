// Where an image gets the randomness for its keys, on QEMU's CPUs with and without RDRAND.
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import t from "tap";
import { identity } from "../certificates/index.ts";
import { barewire, folderWith, Running } from "../command.ts";
import { need } from "./partners.ts";
import { buildElf } from "./plain-qemu.ts";

need("qemu-system-i386");

const elf = buildElf(`
  import { serve } from "barewire";
  await serve({ tls: ${JSON.stringify(identity("good"))}, fetch: () => new Response() }).shutdown();`);

const entropy = (count) => {
  const file = join(folderWith({ entropy: randomBytes(count) }), "entropy");
  return ["-fw_cfg", `name=opt/barewire/entropy,file=${file}`];
};
const STARTS = /^listening on https:/;
const REFUSES = /^Uncaught NetError: TLS cannot start: .* RDRAND .* -fw_cfg/;
const WARNS = /^barewire: warning: with a fixed seed, TLS keys can be predicted.*\s+listening on https:/;

for (const [name, args, expected] of [
  ["RDRAND", ["-cpu", "max"], STARTS],
  ["entropy from the host", ["-cpu", "max,-rdrand", ...entropy(32)], STARTS],
  ["too little of it", ["-cpu", "max,-rdrand", ...entropy(31)], REFUSES],
  ["neither", ["-cpu", "max,-rdrand"], REFUSES],
]) {
  await t.test(name, async (t) => {
    const machine = ["-kernel", elf, "-append", "ip=none", "-display", "none", "-serial", "stdio", "-accel", "tcg"];
    const qemu = new Running(t, ["qemu-system-i386", ...machine, ...args]);
    await qemu.waitFor("stdout", /(listening on|Uncaught).*\r?\n/);
    t.match(qemu.stdout, expected);
  });
}

for (const machine of ["v86", "qemu"]) {
  await t.test(`--seed warns, on ${machine}`, async (t) => {
    const args = ["run", elf, "--machine", machine, "--net", "isolated", "--append", "ip=none", "--seed", "1"];
    t.match(await barewire(t, args).ended, { status: 0, stdout: WARNS });
  });
}
