/** The text of licences.txt: a site passes on all that is in its scripts and in its image. */
import { readdir, readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { packageRoot } from "../paths.ts";
import { runtimeLicences } from "../runtime/licences.ts";

const RULE = "=".repeat(80);
const PACKAGE_FOLDER = /^(?!\().*node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/;

const noticeOf = (title: string, text: string): string => `${RULE}\n${title}\n${RULE}\n\n${text.trim()}\n\n`;

/** Of Barewire, and of the libraries in its runtime. */
export async function runtimeNotices(): Promise<string> {
  const files = Object.entries({ barewire: join(packageRoot, "LICENSE"), ...(await runtimeLicences()) });
  return (await Promise.all(files.map(async ([name, file]) => noticeOf(name, await readFile(file, "utf8"))))).join("");
}

/** Of each npm package that one of `inputs` lies in. */
export async function packageNotices(inputs: readonly string[]): Promise<string> {
  const folders = new Set(inputs.flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  const notices = [...folders].sort().map(async (relative) => {
    const folder = resolve(packageRoot, relative);
    const manifest = await readFile(join(folder, "package.json"), "utf8")
      .then(JSON.parse)
      .catch(() => undefined);
    if (!manifest) return "";
    const entries = await readdir(folder, { withFileTypes: true });
    const files = entries.filter((entry) => entry.isFile() && /^(licen[cs]e|copying|notice)/i.test(entry.name));
    const texts = await Promise.all(files.map(({ name }) => readFile(join(folder, name), "utf8")));
    const title = `${manifest.name} ${manifest.version} (${manifest.license ?? "no licence stated"})`;
    return noticeOf(title, texts.join("\n") || "The package has no licence file.");
  });
  return (await Promise.all(notices)).join("");
}
