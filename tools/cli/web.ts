import type { AddressInfo } from "node:net";
import { basename, join } from "node:path";
import { type Command, Option } from "commander";
import { UserError } from "../errors.ts";
import { DEFAULT_MEMORY_MIB, MOST_MEMORY_MIB } from "../machines/machine.ts";
import { readMedium } from "../machines/media.ts";
import { packageRoot } from "../paths.ts";
import { checkBootable } from "../web/bootable.ts";
import { SMALL_RINGS } from "../web/manifest.ts";
import { serveSite, USUAL_PORT } from "../web/serve.ts";
import { makeSite, writeSite } from "../web/site.ts";
import { type AppFlags, addAppOptions, bundleWithFlags, commandLineOf, isSourceFile } from "./app.ts";
import { say } from "./messages.ts";
import { path, wholeNumber } from "./values.ts";

interface WebFlags extends AppFlags {
  readonly port?: number;
  readonly out?: string;
  readonly memory: number;
}

export function define(program: Command): void {
  const command = program
    .command("web")
    .summary("show the machine at work in a browser")
    .description(
      "Serve the workbench on localhost: a page that boots the app, shows its card at work, and has the labs.",
    )
    .argument("[APP]", "an app's entry file, or a Multiboot image; the default is a small web server", path)
    .option("--port <N>", `where to serve it; the default is ${USUAL_PORT}, or any free port`, wholeNumber(0, 65_535))
    .addOption(new Option("--out <DIR>", "write it as a static site, and end").argParser(path).conflicts("port"))
    .option("--memory <MIB>", "the guest's RAM", wholeNumber(1, MOST_MEMORY_MIB), DEFAULT_MEMORY_MIB);
  addAppOptions(command).action(web);
}

async function imageOf(app: string, flags: WebFlags): Promise<{ image: Uint8Array; inputs: readonly string[] }> {
  if (isSourceFile(app)) {
    const [bundle, { buildImage }] = await Promise.all([bundleWithFlags(app, flags), import("../image/index.ts")]);
    return { image: await buildImage(bundle), inputs: bundle.inputs };
  }
  const needless = (["driver", "assets"] as const).find((name) => flags[name]);
  if (needless) throw new UserError(`--${needless} is built into an image, so it needs an app's source`);
  return { image: await readMedium(app, "image"), inputs: [] };
}

async function web(argument: string | undefined, flags: WebFlags): Promise<void> {
  const app = argument ?? join(packageRoot, "examples/workbench.ts");
  const { image, inputs } = await imageOf(app, flags);
  checkBootable(image, app, flags.memory);
  const commandLine = `${SMALL_RINGS} ${commandLineOf(flags)}`.trimEnd();
  const site = await makeSite(basename(app), { image, commandLine, memoryMib: flags.memory }, inputs);
  if (flags.out) {
    await writeSite(flags.out, site);
    const sizeBytes = [...site.values()].reduce((sum, bytes) => sum + bytes.length, 0);
    say(`wrote the workbench to ${flags.out}, ${(sizeBytes / 1e6).toFixed(1)} MB; any web server can host it`);
    if (flags.env) say(`warning: whoever can open it can read the values given with -e`);
  } else {
    const server = await serveSite(site, flags.port);
    say(`the workbench is at http://localhost:${(server.address() as AddressInfo).port}/ (Ctrl-C ends it)`);
  }
}
