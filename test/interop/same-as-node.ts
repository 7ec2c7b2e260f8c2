// Runs one app on Node and, built by the packed package, in guests; sends each the same requests; compares the answers.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync, inflateSync } from "node:zlib";
import { Running } from "../command.ts";
import { packedProject, userEnv } from "../packed.ts";
import { freePort } from "./plain-qemu.ts";

/** These describe the connection or the moment, and not the resource. The body is compared whole anyway. */
const INCIDENTAL = ["date", "connection", "keep-alive", "transfer-encoding", "content-length"];
const DECODERS = { gzip: gunzipSync, deflate: inflateSync };

async function ask(port, { method = "GET", path, headers, body }, ignoreHeaders) {
  const options = { host: "127.0.0.1", port, method, path, headers: { host: "app.test", ...headers }, agent: false };
  const [response] = await once(httpRequest(options).end(body), "response");
  const raw = await buffer(response);
  const decode = raw.length > 0 && DECODERS[response.headers["content-encoding"]];
  const kept = Object.entries(response.headers).filter(([name]) => ![...INCIDENTAL, ...ignoreHeaders].includes(name));
  const bytes = decode ? decode(raw) : raw;
  return { status: response.statusCode, headers: Object.fromEntries(kept), body: bytes.toString("latin1") };
}

/**
 * `folder` is copied into a new project that has `packages`. There `entry` is built with `buildArgs`, and Node runs
 * `nodeEntry`. Either must listen on `process.env.PORT`, and then print "listening". Each of `requests` is
 * `{ method?, path, headers?, body?, status }`; `status` is what Node must answer, so that two failures cannot agree.
 */
export async function sameAsNode(t, options) {
  const { folder, packages = [], entry, nodeEntry = entry, buildArgs = [], runArgs = [], requests } = options;
  const { ignoreHeaders = [], machines = ["v86", "qemu"] } = options;
  const project = options.project ?? packedProject(packages);
  const inProject = { cwd: project.folder, env: userEnv };
  cpSync(folder, project.folder, { recursive: true });
  execFileSync(project.barewire, ["build", entry, "-o", "app.elf", ...buildArgs], inProject);

  async function answersOf(t, start) {
    const port = await freePort();
    await start(port).waitFor("stdout", /listening/);
    const answers = [];
    for (const request of requests) answers.push(await ask(port, request, ignoreHeaders));
    t.pass(`answers ${requests.length} requests`);
    return answers;
  }
  const nameOf = ({ method = "GET", path, status }) => `${method} ${path} (${status})`;

  let expected = [];
  await t.test("on Node", async (t) => {
    const start = (PORT) => new Running(t, [process.execPath, nodeEntry], { ...inProject, env: { PORT } });
    expected = await answersOf(t, start);
    for (const [index, request] of requests.entries()) t.equal(expected[index].status, request.status, nameOf(request));
  });
  for (const machine of machines) {
    await t.test(`on ${machine}`, async (t) => {
      const run = [project.barewire, "run", "app.elf", "--machine", machine, "--net", "isolated", "-e", "PORT=3000"];
      const answers = await answersOf(
        t,
        (port) => new Running(t, [...run, "-p", `${port}:3000`, ...runArgs], inProject),
      );
      for (const [index, request] of requests.entries()) t.strictSame(answers[index], expected[index], nameOf(request));
    });
  }
}
