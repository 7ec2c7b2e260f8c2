// Random command lines, taken through every check that comes before a socket is opened or a file is written.
import { join } from "node:path";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseCommandLine } from "../../../kernel/command-line.ts";
import { commandLineOf } from "../../../tools/cli/app.ts";
import { createProgram } from "../../../tools/cli/program.ts";
import { Guest } from "../../../tools/cli/run/guest.ts";
import { UserError } from "../../../tools/errors.ts";
import { parseNet, parsePublication } from "../../../tools/gateway/options.ts";
import { loadMedia } from "../../../tools/machines/media.ts";
import { folderWith } from "../../command.ts";
import { HALT, tinyDisk, tinyKernel } from "../../tiny-kernels.ts";

const numRuns = Number(process.env.FUZZ_RUNS ?? 1000);
const seed = Number(process.env.SEED ?? 1);

const FILES = { "kernel.elf": tinyKernel(HALT), "disk.img": tinyDisk("", 0), empty: "", "sub/app.ts": "" };
const folder = folderWith(FILES);
const PATHS = [...Object.keys(FILES), "sub", "gone", "empty/x", "x".repeat(300)].map((name) => join(folder, name));

/** Values that are right, or nearly, by what an option's help calls them. */
const LIKELY = {
  KIND: ["v86", "qemu", "sim", "user", "isolated", "listen=1", "connect=[::1]:2", "dgram=1,2", "tap=tap0"],
  PART: ["82540em", "82546gb"],
  ADDRESS: ["52:54:00:12:34:56"],
  MIB: ["1", "64", "2047"],
  N: ["0", "4294967295"],
  SECONDS: ["0.5", "2000000"],
  "KEY=VALUE": ["A=1"],
  "[ADDR:]HOST:GUEST[/udp]": ["0:80", "[::1]:1:65535/udp", "localhost:8080:80"],
  FORMAT: ["elf", "iso"],
};
const AWKWARD = ["", " ", "-", "--", "-1", "1e3", "0x10", "NaN", "٣", "__proto__", "constructor", "=", ":", "\n", '"'];

/** An argument cannot hold NUL. With no slash, it names nothing outside the scratch folder's own entries. */
const anyText = fc.string({ unit: "binary", maxLength: 12 }).map((text) => text.replace(/[\0/\\]/g, ""));
const noise = fc.oneof(fc.constantFrom(...AWKWARD), anyText);

function valueFor(placeholder) {
  if (!LIKELY[placeholder]) return fc.oneof({ arbitrary: fc.constantFrom(...PATHS), weight: 6 }, noise);
  const likely = fc.constantFrom(...LIKELY[placeholder]);
  const damaged = fc
    .tuple(likely, fc.nat(20), fc.nat(2), noise)
    .map(([text, at, cut, insert]) => text.slice(0, at) + insert + text.slice(at + cut));
  return fc.oneof({ arbitrary: likely, weight: 4 }, { arbitrary: damaged, weight: 2 }, noise);
}

function wordsFor({ flags, long }) {
  const placeholder = /<(.*)>/.exec(flags)?.[1];
  if (!placeholder) return fc.constant([long]);
  return fc.tuple(valueFor(placeholder), fc.boolean()).map(([v, joined]) => (joined ? [`${long}=${v}`] : [long, v]));
}

async function checkRun(argument, flags) {
  if (flags.net !== undefined) parseNet(flags.net);
  for (const text of flags.publish ?? []) parsePublication(text);
  const guest = new Guest(argument, flags);
  assert.ok(Number.isInteger(flags.memory) && (flags.timeout ?? 1) > 0 && (flags.mac?.length ?? 6) === 6);
  if (guest.image || flags.cdrom || flags.hda) {
    const options = await guest.build();
    await loadMedia(options, options.memoryMib, options.commandLine);
  }
}

for (const [name, action] of [
  ["run", checkRun],
  ["build", (_, flags) => void commandLineOf(flags)],
]) {
  test(`any call of ${name} is taken, or refused with a message`, async () => {
    const program = await createProgram(name);
    const [command] = program.commands;
    command.configureOutput({ writeOut() {}, writeErr() {} }).action(action);
    program.configureOutput({ writeOut() {}, writeErr() {} });
    const options = fc.array(fc.oneof(...command.options.map(wordsFor)), { maxLength: 4 });
    const operands = fc.array(valueFor("FILE"), { maxLength: 1 });
    const outcomes = new Set();

    const property = fc.asyncProperty(operands, options, async (operands, options) => {
      try {
        await program.parseAsync([name, ...operands, ...options.flat()], { from: "user" });
        outcomes.add("taken");
      } catch (error) {
        if (!(error instanceof UserError || error.code?.startsWith("commander."))) throw error;
        assert.not.match(error.message, /undefined|\[object |^$/);
        outcomes.add("refused");
      }
    });
    const before = process.cwd();
    process.chdir(folder);
    await fc.assert(property, { numRuns, seed }).finally(() => process.chdir(before));
    assert.is(outcomes.size, 2);
  });
}

test("any -e reaches the guest as it was typed, whatever comes after it", () => {
  const text = fc.string({ unit: fc.oneof(fc.constantFrom(..."\\\"' \t\n=\u00a0a"), anyText), maxLength: 8 });
  const key = text.map((name) => `K${name.replaceAll("=", "")}`);
  const property = fc.property(key, text, text, (name, value, append) => {
    const options = parseCommandLine(commandLineOf({ env: [[name, value]], append }));
    assert.is(options.get(`env.${name}`), value);
  });
  fc.assert(property, { numRuns, seed });
});

test.run();
