import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { boot, Network } from "barewire/testing";
import t from "tap";

const ECHO = new URL("../../examples/echo.ts", import.meta.url);
const MANUAL = readFileSync(new URL("../../docs/sockets.md", import.meta.url), "utf8");
const SAMPLES = Array.from(MANUAL.matchAll(/```ts\n(.*?)```/gs), ([, source]) => source);

t.setTimeout(300_000);

for (const machine of ["sim", "v86"] as const) {
  t.test(`the echo example answers TCP and UDP on ${machine}`, async (t) => {
    const guest = await boot(ECHO, { t, machine });
    await guest.waitFor("echoing on port 7");
    t.equal(String(await guest.exchange(7, "hello")), "hello");
    const data = randomBytes(100_000);
    const conn = await guest.connect(7);
    conn.end(data);
    t.ok(data.equals(await conn.readAll()));
  });
}

t.test("a client finds a server by name, and ends by itself once its socket is done", async (t) => {
  const network = new Network({ t, names: { "echo.test": "10.0.2.15" } });
  const server = await network.boot(ECHO);
  await server.waitFor("echoing on port 7");
  const client = await network.boot({
    source: `
      import { connect, networkInterfaces, ping } from "barewire";
      console.log("ping", (await ping("echo.test")).address);
      console.log(await connect({ hostname: "echo.test", port: 8 }).catch((error) => error.code));
      using conn = await connect({ hostname: "echo.test", port: 7 });
      await conn.write(new TextEncoder().encode("hello"));
      console.log("read", await conn.read(new Uint8Array(16)));
      console.log("counted", networkInterfaces().some(({ counters }) => Object.values(counters).some(Boolean)));`,
  });
  t.equal((await client.waitForExit()).status, 0);
  t.match(client.console, "ping 10.0.2.15\nECONNREFUSED\nread 5\ncounted true\n");
});

t.test("the manual's guest program prints what it says", async (t) => {
  const guest = await boot({ source: SAMPLES[0] }, { t });
  t.equal((await guest.waitForExit()).status, 0);
  t.match(guest.console, /^hello$/m);
});

t.test("an idle connection costs at most 4 KB in QuickJS", async (t) => {
  const source = `
    import { connect, listen } from "barewire";
    const listener = listen({ port: 7 });
    const open = [];
    async function heapAfter(pairs) {
      for (let count = 0; count < pairs; count++) {
        const ends = await Promise.all([connect({ port: 7 }), listener.accept()]);
        for (const [from, to] of [ends, ends.toReversed()]) {
          await from.write(new Uint8Array(100));
          await to.read(new Uint8Array(100));
        }
        open.push(...ends);
      }
      await new Promise((resolve) => setTimeout(resolve, 300));
      return process.memoryUsage().heapUsed;
    }
    const before = await heapAfter(5);
    console.log("each costs", Math.round(((await heapAfter(60)) - before) / 120), "bytes");`;
  const guest = await boot({ source }, { t, machine: "v86", timeoutMs: 200_000 });
  const costBytes = Number((await guest.waitFor(/each costs (-?\d+) bytes/))[1]);
  t.ok(costBytes > 0 && costBytes <= 4000, `it costs ${costBytes} bytes`);
});
