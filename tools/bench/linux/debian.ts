// Debian's packages, fetched without root and without touching the machine's own apt state.
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";

export interface DebianOrder {
  /** By default i386, which v86 can run. */
  readonly architecture?: "i386" | "amd64";
  readonly packages: readonly string[];
  /** Packages that come with all that they depend on. */
  readonly withDependencies?: readonly string[];
}

/** Unpacks the kernel and the ordered packages into `work`/tree, and returns that folder. */
export function downloadDebian(work: string, order: DebianOrder): string {
  const { architecture = "i386", packages, withDependencies = [] } = order;
  const run = (program: string, ...args: string[]): string =>
    execFileSync(program, args, { cwd: work, encoding: "utf8", stdio: "pipe" });
  for (const folder of ["lists/partial", "cache"]) fs.mkdirSync(join(work, folder), { recursive: true });
  fs.writeFileSync(join(work, "status"), "");
  const options = [
    `APT::Architecture=${architecture}`,
    `APT::Architectures::=${architecture}`,
    "APT::Install-Recommends=false",
    `Dir::State::Lists=${work}/lists`,
    `Dir::State::status=${work}/status`,
    `Dir::Cache=${work}/cache`,
  ].flatMap((option) => ["-o", option]);
  const names = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, name]) => name);

  run("apt-get", ...options, "update");
  const image = `linux-image-${architecture === "i386" ? "686" : architecture}`;
  const kernel = names(run("apt-cache", ...options, "depends", image), /Depends: (\S+)/g);
  const needed = names(run("apt-get", ...options, "--simulate", "install", ...withDependencies), /^Inst (\S+)/gm);
  run("apt-get", ...options, "download", ...new Set([...kernel, ...packages, ...needed]));
  for (const file of fs.readdirSync(work)) if (file.endsWith(".deb")) run("dpkg-deb", "-x", file, "tree");
  return join(work, "tree");
}
