import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import t from "tap";

t.test("the manual's two hosts run on barewire/net with only a browser's globals", async (t) => {
  const manual = readFileSync(new URL("../../docs/sockets.md", import.meta.url), "utf8");
  const contents = /## In Node or a browser.*?```ts\n(.*?)```/s.exec(manual)[1];
  const { outputFiles } = await build({
    stdin: { contents, loader: "ts", resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
    conditions: ["barewire-source"],
    platform: "browser",
    format: "esm",
    bundle: true,
    write: false,
  });
  const printed = [];
  const timers = [];
  t.teardown(() => timers.forEach(clearTimeout));
  await runInNewContext(`(async () => { ${outputFiles[0].text} })()`, {
    console: { log: (line) => printed.push(line) },
    setTimeout: (callback, delayMs) => {
      const timer = setTimeout(callback, delayMs);
      timers.push(timer);
      return timer;
    },
    ...{ clearTimeout, performance, crypto },
  });
  t.same(printed, ["10.0.0.2"]);
});
