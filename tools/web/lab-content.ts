import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { Marked } from "marked";
import { packageRoot } from "../paths.ts";

/** What `barewire lab init` puts in a student's folder, for the page. */
export interface LabContent {
  readonly starter: string;
  /** One for each lab, and a last one that has no tests. */
  readonly handouts: readonly { readonly number: number; readonly title: string; readonly html: string }[];
  /** By the name that the handouts use. */
  readonly types: Readonly<Record<string, string>>;
}

const HANDOUT_FILE = /^(\d+)-[\w-]+\.md/;

const read = (path: string): Promise<string> => readFile(join(packageRoot, path), "utf8");

const markdown = new Marked({
  renderer: {
    /** Of the files in a student's folder, only the handouts have a place in the site. */
    link({ href, tokens }) {
      const text = this.parser.parseInline(tokens);
      const number = HANDOUT_FILE.exec(href)?.[1];
      if (number) return `<a href="#lab/${number}">${text}</a>`;
      return href.startsWith("https:")
        ? `<a href="${encodeURI(href)}" target="_blank" rel="noopener">${text}</a>`
        : text;
    },
    heading({ depth, tokens }) {
      return `<h${depth + 1}>${this.parser.parseInline(tokens)}</h${depth + 1}>`;
    },
  },
});

export async function labContent(): Promise<LabContent> {
  const files = (await readdir(join(packageRoot, "labs/handouts"))).filter((file) => HANDOUT_FILE.test(file));
  const handouts = files.sort().map(async (file) => {
    const text = await read(`labs/handouts/${file}`);
    // A wide picture scrolls, so the keyboard must be able to reach it.
    const html = (await markdown.parse(text)).replaceAll("<pre>", '<pre tabindex="0">');
    return { number: Number.parseInt(file, 10), title: /^# (.*)/.exec(text)?.[1] ?? file, html };
  });
  return {
    starter: await read("labs/starter/driver.ts"),
    handouts: await Promise.all(handouts),
    types: { "types/kernel.ts": await read("drivers/kernel.ts"), "types/device.ts": await read("net/device.ts") },
  };
}
