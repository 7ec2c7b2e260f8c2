// `--net` cables, against a plain QEMU and against Linux in a network namespace.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BAREWIRE, Running } from "../command.ts";
import { scratchFolder } from "../packed.ts";
import { need } from "./partners.ts";
import { appFile, buildElf, freePort, plainQemu } from "./plain-qemu.ts";

need("qemu-system-i386", "socat", "ip", "curl", "root", "/dev/net/tun");

const MACHINES = ["sim", "v86", "qemu"];
const SERVER = `export default { fetch: (request) => new Response(request.body ?? "hello") };`;
const CLIENT = `
  const body = new Uint8Array(200_000).map((_, index) => index % 251);
  const back = new Uint8Array(await (await fetch("http://10.9.0.1/", { method: "POST", body })).arrayBuffer());
  console.log(back.length === body.length && back.every((byte, index) => byte === body[index]) ? "whole" : "cut");
  process.exit(0);`;
const serverElf = buildElf(SERVER);
const [serverApp, clientApp] = [SERVER, CLIENT].map(appFile);

const run = (app, machine, net, address = "10.9.0.2") => [
  ...[...BAREWIRE, "run", app, "--machine", machine, "--net", net],
  ...["--append", `ip=${address}/24`, "--timeout", "170"],
];

const plainServer = (t, netdev) =>
  plainQemu(t, serverElf, [
    ...["-append", "ip=10.9.0.1/24", "-netdev", `${netdev},id=net`],
    ...["-device", "e1000,netdev=net,mac=52:54:00:00:00:01"],
  ]);

async function checkClient(t, machine, net) {
  const ended = await new Running(t, run(clientApp, machine, net)).ended;
  t.match(ended, { status: 0, stdout: /^whole/m }, `${machine} has its data echoed over --net ${net}`);
}

t.test("connect, to QEMU's -netdev socket,listen", async (t) => {
  const port = await freePort();
  await plainServer(t, `socket,listen=127.0.0.1:${port}`);
  for (const machine of MACHINES) await checkClient(t, machine, `connect=${port}`);
});

t.test("dgram, to QEMU's -netdev socket,udp", async (t) => {
  const [ours, theirs] = [await freePort(), await freePort()];
  await plainServer(t, `socket,udp=127.0.0.1:${ours},localaddr=127.0.0.1:${theirs}`);
  for (const machine of MACHINES) await checkClient(t, machine, `dgram=${ours},${theirs}`);
});

t.test("listen on a Unix socket, for QEMU's -netdev stream and a second guest of ours", async (t) => {
  const path = join(scratchFolder(), "switch");
  const hub = new Running(t, [...run(serverApp, "sim", `listen=${path}`, "10.9.0.3"), "--mac", "52:54:00:00:00:03"]);
  await hub.waitFor("stdout", /listening on/);
  await plainServer(t, `stream,server=off,addr.type=unix,addr.path=${path}`);
  await checkClient(t, "sim", `connect=${path}`);
});

t.test("tap, to Linux", async (t) => {
  const namespace = `barewire-tap-${process.pid}`;
  const inside = (command) => new Running(t, ["ip", "netns", "exec", namespace, ...command]);
  const ip = (words) => execFileSync("ip", ["-n", namespace, ...words.split(" ")]);
  execFileSync("ip", ["netns", "add", namespace]);
  t.teardown(() => execFileSync("ip", ["netns", "del", namespace]));
  for (const words of ["link set lo up", "tuntap add tap0 mode tap", "addr add 10.9.0.1/24 dev tap0"]) ip(words);
  const refusal = async (name) => (await inside(run(serverApp, "sim", `tap=${name}`)).ended).stderr;

  for (const machine of MACHINES) {
    const guest = inside(run(serverApp, machine, "tap=tap0"));
    await guest.waitFor("stdout", /listening on/);
    const copy = `${serverElf}.${machine}`;
    const curl = ["curl", "-sS", "--noproxy", "*", "-m", "120", "--data-binary", `@${serverElf}`, "-o", copy];
    t.match(await inside([...curl, "http://10.9.0.2/"]).ended, { status: 0 });
    t.ok(readFileSync(copy).equals(readFileSync(serverElf)), `curl has a file echoed by ${machine}`);
    if (machine === "sim")
      t.match(await refusal("tap0"), "cannot open the TAP device tap0: another program has it open");
    guest.child.kill("SIGINT");
    await guest.ended;
  }

  t.match(await refusal("lo"), "a device of that name exists, and is no TAP device");
  t.equal(String(execFileSync("ip", ["netns", "pids", namespace])), "", "no socat is left");
});
