// --profile. On x86 the guest's runtime takes the samples; on `sim`, V8 does.
import type { Profiler as V8 } from "node:inspector";
import { findSourceLine, type LineTable } from "../../../kernel/line-table.ts";
import { imageOf, type MachineOptions } from "../../machines/index.ts";
import { readMedium } from "../../machines/media.ts";
import { OutputFile } from "../../output-file.ts";
import { say } from "../messages.ts";

export interface Sampler {
  /** What the machine has to be started with. */
  readonly options: MachineOptions;
  start?(): void;
  finish(): V8.Profile;
}

/** Writes the profile of the last machine that it followed. */
export class Profiler {
  private readonly file: OutputFile;
  private sampler: Sampler | undefined;

  constructor(private readonly path: string) {
    this.file = new OutputFile(path, "profile");
  }

  follow(sampler: Sampler): void {
    this.sampler?.finish();
    this.sampler = sampler;
    sampler.start?.();
  }

  close(): void {
    const profile = this.sampler?.finish();
    if (profile) this.file.write(JSON.stringify(profile));
    this.file.close();
    if (profile) say(`wrote ${profile.samples?.length ?? 0} samples to ${this.path}`);
  }
}

export function samplerFor(guest: MachineOptions): Promise<Sampler> {
  return guest.machine === "sim" ? v8Sampler(guest.bundle?.lines) : runtimeSampler(guest);
}

async function runtimeSampler({ bundle, image = "", commandLine = "" }: MachineOptions): Promise<Sampler> {
  const { PROFILE_PORT, ProfileRecorder } = await import("../../image/profile.ts");
  const recorder = new ProfileRecorder(await (bundle ? imageOf(bundle) : readMedium(image, "image")));
  return {
    options: { commandLine: `profile ${commandLine}`.trimEnd(), debugPorts: new Map([[PROFILE_PORT, recorder.add]]) },
    finish: () => recorder.finish(),
  };
}

/** It samples the whole thread, so the model and the gateway are in the profile beside the guest. */
async function v8Sampler(lines: LineTable | undefined): Promise<Sampler> {
  const { Session } = await import("node:inspector");
  const session = new Session();
  return {
    options: {},
    start() {
      session.connect();
      session.post("Profiler.enable");
      session.post("Profiler.start");
    },
    finish() {
      // A session with its own thread answers before `post` returns.
      let profile: V8.Profile = { nodes: [], startTime: 0, endTime: 0 };
      session.post("Profiler.stop", (error, result) => {
        if (!error) profile = result.profile;
      });
      session.disconnect();
      for (const node of profile.nodes) {
        const { url, lineNumber } = node.callFrame;
        const source = lines && url === "bundle.js" && findSourceLine(lines, lineNumber + 1);
        if (!source) continue;
        Object.assign(node.callFrame, { url: source.file, lineNumber: source.line - 1, columnNumber: -1 });
        node.positionTicks = undefined;
      }
      return profile;
    },
  };
}
