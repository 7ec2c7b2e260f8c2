import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";
import t from "tap";

/** What the first sample under `heading` prints, with only a browser's globals. */
async function runSample(t, page, heading) {
  const manual = readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8");
  const contents = /```ts\n(.*?)```/s.exec(manual.slice(manual.indexOf(heading)))[1];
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
  return printed;
}

t.test("the manual's hosts run on barewire/net alone, on the wall clock and on virtual time", async (t) => {
  t.same(await runSample(t, "sockets.md", "## In Node or a browser"), ["10.0.0.2"]);
  t.same(await runSample(t, "network.md", "## The stack alone"), ["10.0.0.1"]);
});
