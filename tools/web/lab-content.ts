import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Marked } from "marked";
import { LABS } from "../lab/index.ts";
import { packageRoot } from "../paths.ts";

/** What `barewire lab init` puts in a student's folder, for the page. */
export interface LabContent {
  readonly starter: string;
  /** HTML, in the order of `LABS`. */
  readonly handouts: readonly string[];
  /** By the name that the handouts use. */
  readonly types: Readonly<Record<string, string>>;
}

const read = (path: string): Promise<string> => readFile(join(packageRoot, path), "utf8");

const markdown = new Marked({
  renderer: {
    /** Of the files in a student's folder, only the handouts have a place in the site. */
    link({ href, tokens }) {
      const text = this.parser.parseInline(tokens);
      const lab = LABS.find(({ handout }) => href.split("#")[0] === handout);
      if (lab) return `<a href="#lab/${lab.number}">${text}</a>`;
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
  const handouts = LABS.map(async ({ handout }) => {
    const html = await markdown.parse(await read(`labs/handouts/${handout}`).catch(() => ""));
    // A wide picture scrolls, so the keyboard must be able to reach it.
    return html.replaceAll("<pre>", '<pre tabindex="0">');
  });
  return {
    starter: await read("labs/starter/driver.ts"),
    handouts: await Promise.all(handouts),
    types: { "types/kernel.ts": await read("drivers/kernel.ts"), "types/device.ts": await read("net/device.ts") },
  };
}
