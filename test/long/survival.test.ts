import { readFileSync } from "node:fs";
import { boot } from "barewire/testing";
import t from "tap";
import { buildElf } from "../interop/plain-qemu.ts";
import { checkFatalErrors, checkSurvival } from "../survival-suite.ts";

t.test("the server outlives its handlers on v86, in 32 MiB, after 60 days", (t) =>
  checkSurvival(t, "v86", 60 * 86_400),
);
t.test("a fatal error says why on v86, and the status is 1", (t) => checkFatalErrors(t, "v86"));

t.test("the smallest app is at most 2 MB, and serves in 16 MiB", async (t) => {
  const elf = buildElf(`export default { fetch: () => new Response("hello") };`);
  const { length } = readFileSync(elf);
  t.ok(length <= 2_000_000, `${length} bytes`);
  const guest = await boot(elf, { t, machine: "v86", memoryMib: 16, timeoutMs: 300_000 });
  await guest.waitFor("listening on");
  t.equal(await (await guest.fetch("/")).text(), "hello");
});
