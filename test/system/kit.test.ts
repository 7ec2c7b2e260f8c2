// The test kit's own behaviour, on sim.
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { boot, frames, Network, readCapture } from "barewire/testing";
import t from "tap";
import { takePort } from "../command.ts";
import { scratchFolder } from "../packed.ts";
import { pcapng } from "../tools/capture/files.ts";

const folder = scratchFolder();
const APP = {
  source: `
    setInterval(() => console.log("minute", Math.round(performance.now() / 60_000)), 60_000);
    export default {
      async fetch(request) {
        const { pathname, searchParams } = new URL(request.url);
        if (pathname === "/echo") return new Response(request.body, { headers: request.headers.has("x") ? [["set-cookie", "a"], ["set-cookie", "b"]] : [] });
        if (pathname === "/never") await new Promise(() => {});
        if (pathname === "/exit") process.exit(5);
        if (pathname === "/empty") return new Response(null, { status: 204 });
        if (pathname !== "/get") return new Response(process.env.NAME ?? String(Math.random()));
        const signal = AbortSignal.timeout(5000);
        return fetch(searchParams.get("url"), { signal }).catch((error) => new Response(error.cause?.code ?? error.name));
      },
    };`,
};
const text = async (guest, path, init) => (await guest.fetch(path, init)).text();
const failure = (promise) =>
  promise.then(
    () => "it did not fail",
    (error) => error.message,
  );

t.test("fetch waits for the boot, and carries bodies, streams and headers", async (t) => {
  const guest = await boot(APP, { t, env: { NAME: 'a "b" c' } });
  t.equal(await text(guest, "/"), 'a "b" c');
  t.ok(guest.network.nowMs < 100, "it does not wait for ARP to ask again");
  const response = await guest.fetch(":80/echo", { method: "POST", body: "é", headers: { x: "1" } });
  t.same([await response.text(), response.headers.getSetCookie()], ["é", ["a", "b"]]);
  t.equal(await text(guest, "/echo", { method: "PUT", body: new Blob(["a", "b"]).stream() }), "ab");
  t.match(await guest.fetch("/empty"), { status: 204, body: null });
  t.equal((await guest.fetch("/", { method: "HEAD" })).status, 200);
  await t.rejects(guest.fetch(":81/"), { code: "ECONNREFUSED" });
});

t.test("a raw connection", async (t) => {
  const connection = await (await boot(APP, { t, env: { NAME: "body" } })).connect(80);
  connection.end("GET / HTTP/1.0\r\n\r\n");
  t.match(await connection.readUntil("\r\n\r\n"), /^HTTP\/1\.1 200 OK\r\n/);
  t.equal(String(await connection.readAll()), "body");
  t.equal(await connection.read(), null);
});

t.test("virtual time stands still between waits, and each waitFor goes on from the last", async (t) => {
  const guest = await boot(APP, { t, timeoutMs: 70_000 });
  t.equal((await guest.waitFor(/minute (\d+)\n/))[1], "1");
  const stoppedMs = guest.network.nowMs;
  await new Promise((resolve) => setTimeout(resolve, 20));
  t.equal(guest.network.nowMs, stoppedMs);
  t.equal((await guest.waitFor(/minute (\d+)\n/))[1], "2");
  await guest.network.sleep(3_601_000);
  t.match(guest.console, /minute 62\n$/);
});

t.test("a timeout says what it waited for, and shows the console and the frames", async (t) => {
  const guest = await boot(APP, { t });
  const message = await failure(guest.fetch("/never", { timeoutMs: 9000 }));
  t.match(
    message,
    /^the guest: timed out after 9000 ms of virtual time while waiting for the response to GET \/never\n/,
  );
  t.match(message, /The last console lines of the guest:\n(.*\n)* {2}listening on/);
  t.match(message, /\d ms in {2}TCP 10\.0\.2\.2:\d+ > 10\.0\.2\.15:80 .*: GET \/never HTTP\/1\.1/);
  t.match(await failure(guest.waitFor("(never)")), "while waiting for '(never)' on the console");
});

t.test("a guest that ends, or is closed, fails its waits without their timeout", async (t) => {
  const guest = await boot(APP, { t, timeoutMs: 1e9 });
  guest.fetch("/exit").catch(() => {});
  t.match(await failure(guest.waitFor("never")), "it ended with status 5 while waiting for 'never'");
  t.match(await guest.waitForExit(), { status: 5, cause: "exit" });
  await guest.close();
  t.match(await failure(guest.waitFor("never")), "the network was closed");
});

t.test("frames are injected and expected, and a miss is shown decoded", async (t) => {
  const guest = await boot(APP, { t });
  await guest.waitFor("listening on");
  guest.inject(frames.ping({ to: guest, sequence: 7 }));
  t.match(await guest.expectFrame({ "icmp.type": 0, "icmp.seq": 7 }), { direction: "out", problems: [] });

  guest.inject(frames.ping({ to: guest, sequence: 8 }));
  const message = await failure(guest.expectFrame({ "icmp.type": 0, "icmp.seq": 7 }, { timeoutMs: 100 }));
  t.match(message, /The nearest was:\n.*out ICMP .* echo reply.*\n +icmp\.seq is 8, not 7\n/);

  guest.inject(frames.ping({ to: guest }), { kind: "crc" });
  await guest.expectNoFrame(/echo reply/, 1000);
  guest.inject(frames.ping({ to: guest }));
  t.match(await failure(guest.expectNoFrame(/echo reply/, 1000)), /was not to send a frame like .*\n.*echo reply/);
});

t.test("a capture is replayed at its own pace", async (t) => {
  const guest = await boot(APP, { t });
  await guest.waitFor("listening on");
  const startMs = guest.network.nowMs;
  const file = join(folder, "three.pcapng");
  writeFileSync(file, pcapng({ littleEndian: false }));
  t.equal(await guest.replay(file), 3);
  t.equal((guest.network.nowMs - startMs).toFixed(2), "2000.25");
  await guest.expectFrame(/ARP 10\.0\.2\.15 is at/);

  writeFileSync(file, pcapng().subarray(0, -3));
  await t.rejects(guest.replay(file), /three\.pcapng: at offset \d+ .*cut short/);
});

t.test("guests reach each other, but not across a partition", async (t) => {
  const network = new Network({ t, cable: { delayNs: 1e6 } });
  const [a, b] = await Promise.all(["a", "b"].map((NAME) => network.boot(APP, { env: { NAME } })));
  t.same([a.address, b.address], ["10.0.2.15", "10.0.2.16"]);
  await b.waitFor("listening on");
  const ask = () => text(a, `/get?url=http://${b.address}/`);
  t.equal(await ask(), "b");
  network.partition([b]);
  t.match(await ask(), /TimeoutError|EHOSTUNREACH/);
  network.heal();
  await network.sleep(30_000);
  t.equal(await ask(), "b");
});

t.test("the same seed gives the same capture and trace, byte for byte, over a bad cable", async (t) => {
  const cable = {
    loss: 0.03,
    duplication: 0.03,
    corruption: 0.02,
    reordering: 0.05,
    delayNs: 2e6,
    jitterNs: 1e6,
    bitsPerSecond: 1e7,
  };
  const body = "0123456789".repeat(10_000);
  const record = async (seed, run) => {
    const [pcap, trace] = ["pcap", "txt"].map((ending) => join(folder, `${seed}-${run}.${ending}`));
    const guest = await boot(APP, { t, seed, cable, pcap, trace, timeoutMs: 600_000 });
    const answers = await Promise.all([
      text(guest, "/echo", { method: "POST", body }),
      text(guest, "/"),
      text(guest, "/"),
    ]);
    t.ok(answers[0] === body, "the body is whole");
    await guest.network.sleep(100_000);
    await guest.close();
    return [pcap, trace].map((file) => readFileSync(file));
  };
  const first = await record(5, 1);
  // At the same time, so that they disturb each other's real time.
  const [again, other] = await Promise.all([record(5, 2), record(6, 1)]);
  t.ok(readCapture(first[0]).length > 150);
  t.ok(first[0].equals(again[0]), "captures");
  t.ok(first[1].equals(again[1]), "traces");
  t.notOk(first[0].equals(other[0]), "another seed gives another");
});

t.test("the host is out of reach unless the test asks", async (t) => {
  let requests = 0;
  const port = await takePort(
    t,
    createServer((_, response) => response.end(`host ${++requests}`)),
  );
  const path = `/get?url=http://host.test:${port}/`;
  const names = { "host.test": "10.0.2.2" };
  const isolated = await boot(APP, { t, names });
  t.equal(await text(isolated, path), "ECONNREFUSED");
  await t.rejects(isolated.publish(80), /cannot follow virtual time; pass realTime: true/);

  const allowed = await boot(APP, { t, names, outbound: "loopback" });
  t.equal(await (await fetch(`http://127.0.0.1:${await allowed.publish(80)}${path}`)).text(), "host 1");
});

t.test("wrong calls are refused by name", async (t) => {
  await t.rejects(boot(APP, { t, mashine: "v86" }), /boot has no option "mashine"; it has .*machine/);
  await t.rejects(boot("missing.ts", { t }), /cannot read the app .*missing\.ts: no such file/);
  await t.rejects(boot(APP, { t, cable: { loss: 5 } }), /loss must be a number from 0 to 1/);
  await t.rejects(new Network({ t }).boot(APP, { machine: "v86" }), /v86 cannot follow virtual time/);
});

t.test("a static address is known from the start, and a wrong one is the guest's to refuse", async (t) => {
  for (const append of ["ip=10.0.2.40/24", "ip=2001:db8::1/64,10.0.2.40/24", "ip=10.0.2.9/24 eth0.ip=10.0.2.40/24"]) {
    const guest = await boot(APP, { t, append, env: { NAME: "here" } });
    t.same([guest.address, await text(guest, "/")], ["10.0.2.40", "here"], append);
  }
  for (const wrong of ["10.0.2.300/24", "10.0.2/24", "10.0.2.15/33"]) {
    const guest = await boot(APP, { t, append: `ip=${wrong}` });
    t.equal((await guest.waitForExit()).status, 1);
    t.match(guest.console, `"${wrong}" is not an address`);
  }
});

t.test("an app whose file has changed is built again", async (t) => {
  const app = join(folder, "changing.ts");
  for (const status of [3, 4]) {
    writeFileSync(app, `process.exit(${status});`);
    t.equal((await (await boot(app, { t, append: "ip=none" })).waitForExit()).status, status);
  }
});
