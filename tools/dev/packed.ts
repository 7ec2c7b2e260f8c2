// The package as a user gets it: made by `npm pack`, and installed by npm in a folder outside the checkout.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cacheFolder, packageRoot } from "../paths.ts";

/** The environment without what `npm run` and our test runner put there, which a user's shell would not have. */
export const userEnv: NodeJS.ProcessEnv = Object.fromEntries(
  Object.entries({ ...process.env, PATH: process.env.PATH?.replace(/[^:]*node_modules[^:]*:/g, "") }).filter(
    ([name]) => !/^(npm_(package|lifecycle|command|config_local_prefix)|TAP|NODE_OPTIONS|INIT_CWD)/.test(name),
  ),
);

export const npm = (cwd: string, ...args: string[]): Buffer =>
  execFileSync("npm", [...args, "--prefer-offline", "--no-audit", "--no-fund"], { cwd, env: userEnv, stdio: "pipe" });

const scratchFolders: string[] = [];
process.on("exit", () => {
  for (const folder of scratchFolders) fs.rmSync(folder, { recursive: true, force: true });
});

/** A new folder, which goes when the process ends. */
export function scratchFolder(): string {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "barewire-")));
  scratchFolders.push(folder);
  return folder;
}

function checkoutFiles(): string[] {
  const list = execFileSync("git", ["ls-files", "-z", "-co", "--exclude-standard"], { cwd: packageRoot });
  return String(list)
    .split("\0")
    .filter((file) => fs.statSync(join(packageRoot, file), { throwIfNoEntry: false })?.isFile());
}

/** What a fresh clone would hold, uncommitted changes included. */
export function copyOfCheckout(): string {
  const folder = scratchFolder();
  for (const file of checkoutFiles()) fs.cpSync(join(packageRoot, file), join(folder, file));
  return folder;
}

/** The tarball's path. It is made once for each state of the sources, in a copy, since packing writes dist/. */
export function packedTarball(): string {
  const hash = createHash("sha256");
  for (const file of checkoutFiles().filter((name) => !name.startsWith("test/"))) {
    hash.update(`${file}\0`).update(fs.readFileSync(join(packageRoot, file)));
  }
  const folder = join(cacheFolder(), "packed");
  const tarball = join(folder, `${hash.digest("hex").slice(0, 16)}.tgz`);
  if (fs.existsSync(tarball)) return tarball;

  fs.mkdirSync(folder, { recursive: true });
  for (const old of fs.readdirSync(folder).map((name) => join(folder, name))) {
    if (Date.now() - fs.statSync(old).mtimeMs > 86_400_000) fs.rmSync(old, { force: true });
  }
  const copy = copyOfCheckout();
  fs.symlinkSync(fs.realpathSync(join(packageRoot, "node_modules")), join(copy, "node_modules"));
  npm(copy, "pack");
  const [made] = fs.readdirSync(copy).filter((name) => name.endsWith(".tgz"));
  // By way of a private name, so that a test in another process never sees half a file.
  fs.copyFileSync(join(copy, made), `${tarball}.${process.pid}`);
  fs.renameSync(`${tarball}.${process.pid}`, tarball);
  return tarball;
}

/** A new project with barewire installed, and `packages` at the versions in our lock file. `barewire` is the command. */
export function packedProject(packages: readonly string[] = []): { folder: string; barewire: string } {
  const locked = JSON.parse(fs.readFileSync(join(packageRoot, "package-lock.json"), "utf8")).packages;
  const folder = scratchFolder();
  fs.writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }\n');
  npm(
    folder,
    "install",
    packedTarball(),
    ...packages.map((name) => `${name}@${locked[`node_modules/${name}`].version}`),
  );
  return { folder, barewire: join(folder, "node_modules/.bin/barewire") };
}
