import t from "tap";
import { outputOf } from "./node/boot-files.ts";

for (const machine of process.env.MACHINES?.split(",") ?? ["sim", "v86"]) {
  await t.test(`a stack has the user's names and lines, and assets their bytes, on ${machine}`, async (t) => {
    const lines = (...parts) => `\ufeff${parts.join("\r\n")}`;
    const files = {
      "my app/main é.ts": lines(
        'import { readFileSync } from "node:fs";',
        'import { exit } from "./lib/a b.ts";',
        "interface Dropped {",
        "  by: 'the bundler';",
        "}",
        'console.log(readFileSync(import.meta.dirname + "/../public/cr\\u00e8me.txt"), readFileSync(import.meta.dirname + "/../public/cre\\u0300me.txt").length);',
        "await null;",
        "const run = (): void => {",
        "  exit(7 as number);",
        "};",
        "run();",
      ),
      // The kernel has an `exit` too, so the bundler renames one of the two.
      "my app/lib/a b.ts": lines(
        "type N = number;",
        "",
        "export function exit(code: N): never {",
        "  throw Object.assign(new RangeError('no'), { code });",
        "}",
      ),
      "public/cre\u0300me.txt": lines("a", ""),
    };
    const { status, text } = await outputOf(t, files, { machine, assets: "public" });
    t.equal(status, 1);
    t.strictSame(text.split("\n").slice(0, 5), [
      "<Buffer ef bb bf 61 0d 0a> 6",
      "Uncaught RangeError: no",
      "    at exit (lib/a b.ts:4)",
      "    at run (main é.ts:9)",
      "    at main é.ts:11 {",
    ]);
  });
}
