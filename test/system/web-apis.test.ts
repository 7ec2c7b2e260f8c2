import { fileURLToPath } from "node:url";
import { boot } from "barewire/testing";
import t from "tap";
import { outcomes } from "./web/cases.ts";

const cases = JSON.stringify(fileURLToPath(new URL("web/cases.ts", import.meta.url)));
const source = `import { outcomes } from ${cases}; console.log("outcomes", await outcomes());`;
const onNode = JSON.parse(await outcomes());

// The two engines differ in what they bring themselves, and in their regular expressions.
for (const machine of process.env.MACHINES?.split(",") ?? ["sim", "v86"]) {
  await t.test(`the web platform behaves as Node's, on ${machine}`, async (t) => {
    const guest = await boot({ source }, { t, machine, append: "ip=none", timeoutMs: 180_000 });
    const inGuest = JSON.parse((await guest.waitFor(/outcomes (.*)\n/))[1]);
    for (const name of Object.keys(onNode)) t.strictSame(inGuest[name], onNode[name], name);
  });
}
