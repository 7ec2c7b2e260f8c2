// Each program runs on Node and in a guest, and must print the same.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { boot } from "barewire/testing";
import t from "tap";
import { userEnv } from "../packed.ts";

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const ASSETS = { files: pathOf("node/programs/files"), tls: pathOf("../certificates") };

/** Node prints neither. A guest on virtual time has a fixed seed. */
const GUEST_NOTICES = /^(listening on|barewire: warning: .*a fixed seed).*\n/gm;

/** The engines differ in the language's own objects, so the programs that lean on those run on both. */
const PROGRAMS = {
  text: ["sim"],
  console: ["sim", "v86"],
  async: ["sim", "v86"],
  bytes: ["sim"],
  files: ["sim"],
  sockets: ["sim"],
  http: ["sim"],
  tls: ["sim"],
};

for (const [name, usual] of Object.entries(PROGRAMS)) {
  const program = pathOf(`node/programs/${name}.js`);
  const onNode = spawnSync(process.execPath, [program], { encoding: "utf8", env: userEnv });
  t.equal(onNode.stderr, "", `${name} runs on Node`);

  for (const machine of process.env.MACHINES?.split(",") ?? usual) {
    await t.test(`${name}, on ${machine}`, async (t) => {
      const guest = await boot(program, { t, machine, assets: ASSETS[name], append: "ip=none", timeoutMs: 180_000 });
      const { status } = await guest.waitForExit();
      t.equal(guest.console.replace(GUEST_NOTICES, ""), onNode.stdout);
      t.equal(status, onNode.status);
    });
  }
}
