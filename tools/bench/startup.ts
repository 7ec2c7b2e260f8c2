/**
 * How long things take to start. Each function returns one sample, in milliseconds. Commands run from the packed
 * package, since a checkout would compile its TypeScript first.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { packedProject, userEnv } from "../dev/packed.ts";
import { packageRoot } from "../paths.ts";
import { boot } from "../testing/index.ts";
import { IN_USER_SPACE, LINUX_COMMAND_LINE, linuxShell } from "./linux/shell.ts";

const APP = join(packageRoot, "examples/hello.ts");
const GREETING = "Hello from Barewire\n";
const TIMEOUT_MS = 300_000;

let project: ReturnType<typeof packedProject> | undefined;

/** From starting the command until it has printed `pattern`, and `then` has finished. */
async function timeCommand(args: string[], pattern: RegExp, then?: (match: string[]) => Promise<void>) {
  project ??= packedProject();
  const startMs = performance.now();
  const child = spawn(project.barewire, args, { cwd: project.folder, env: userEnv, timeout: TIMEOUT_MS });
  const closed = once(child, "close");
  try {
    const match = await new Promise<string[]>((resolve, reject) => {
      let output = "";
      for (const stream of [child.stdout, child.stderr]) {
        stream.on("data", (bytes) => {
          output += bytes;
          const found = pattern.exec(output);
          if (found) resolve(found);
        });
      }
      closed.then(() => reject(new Error(`barewire ${args.join(" ")} ended before ${pattern}:\n${output}`)), reject);
    });
    await then?.(match);
    return performance.now() - startMs;
  } finally {
    child.kill();
    await closed;
  }
}

/** `barewire build`, until the image is written. */
export function buildMs(): Promise<number> {
  return timeCommand(["build", APP, "-o", "app.elf"], /wrote app\.elf/);
}

/** `barewire run` on v86, until a client on the host has the answer. `guest` is an app's source or its image. */
export function firstResponseMs(guest: string = APP): Promise<number> {
  return timeCommand(["run", guest, "--net", "isolated", "-p", "0:80"], /localhost:(\d+) leads/, async ([, port]) => {
    const [response] = await once(get({ host: "127.0.0.1", port, agent: false }), "response");
    const body = await text(response);
    if (body !== GREETING) throw new Error(`the guest answered ${JSON.stringify(body)}`);
  });
}

/** The same for an image that is built already. */
export async function imageResponseMs(): Promise<number> {
  await buildMs();
  return firstResponseMs("app.elf");
}

/** `barewire run --kernel` on v86, until the first line of Debian's Linux's /init has run. */
export function linuxUserSpaceMs(): Promise<number> {
  const { kernel, initrd } = linuxShell();
  const args = ["run", "--kernel", kernel, "--initrd", initrd, "--append", LINUX_COMMAND_LINE, "--net", "isolated"];
  return timeCommand(args, new RegExp(IN_USER_SPACE));
}

/** Power-on on `sim` until the app listens, with its address from DHCP. A process's first call also bundles the app. */
export async function simBootMs(): Promise<number> {
  const startMs = performance.now();
  const guest = await boot(APP);
  await guest.waitFor("listening on");
  const elapsedMs = performance.now() - startMs;
  await guest.close();
  return elapsedMs;
}

const MEASURES = { buildMs, simBootMs, firstResponseMs, imageResponseMs, linuxUserSpaceMs };

export type StartupSamples = Record<keyof typeof MEASURES, number[]>;

/** Takes the measures in turn, `rounds` times, after one round that warms caches and is not counted. */
export async function sampleStartup(rounds = 5): Promise<StartupSamples> {
  const samples: Record<string, number[]> = {};
  for (let round = 0; round <= rounds; round++) {
    for (const [name, measure] of Object.entries(MEASURES)) {
      if (round === 0 && measure === linuxUserSpaceMs) continue;
      const sampleMs = await measure();
      if (round > 0) samples[name] = [...(samples[name] ?? []), Math.round(sampleMs)];
    }
  }
  return samples as StartupSamples;
}
