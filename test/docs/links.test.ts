import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { packageRoot } from "../../tools/paths.ts";

const DOCS = readdirSync(join(packageRoot, "docs")).filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", "NOTICES.md", ...DOCS.map((name) => `docs/${name}`)];

const read = (page) => readFileSync(join(packageRoot, page), "utf8");
const prose = (page) => read(page).replace(/^```.*?^```/gms, "");
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, "")
    .replaceAll(" ", "-");
const anchors = (page) => [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => anchorOf(heading));

/** What `isBroken` picks among the matches of `pattern` on all pages. */
const broken = (pattern, isBroken) =>
  PAGES.flatMap((page) =>
    [...prose(page).matchAll(pattern)].filter((match) => isBroken(match, page)).map(([text]) => `${page}: ${text}`),
  );

test("each link leads to a file, and to a heading in it", () => {
  const found = broken(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g, ([, path, anchor], page) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(packageRoot, target)) || (anchor !== undefined && !anchors(target).includes(anchor));
  });
  assert.equal(found, []);
});

test("each file of ours that a page names is there", () => {
  const pattern = /[` ]((?:net|drivers|kernel|hw-sim|tools|test|examples|labs)\/[a-z\d./-]*(?:\/|\.ts))(?=[` ])/g;
  assert.equal(
    broken(pattern, ([, path]) => !existsSync(join(packageRoot, path))),
    [],
  );
});

test("each script that a page names is there", () => {
  const { scripts } = JSON.parse(read("package.json"));
  assert.equal(
    broken(/npm run (?:-s )?([\w:]+)/g, ([, name]) => !Object.hasOwn(scripts, name)),
    [],
  );
});

test("the README leads to every page", () => {
  assert.equal(
    DOCS.filter((name) => !read("README.md").includes(`](docs/${name})`)),
    [],
  );
});

test.run();
