// A handler may take all the stack or all the memory: its request fails, and the server lives.
import { randomBytes } from "node:crypto";
import { boot } from "barewire/testing";

const APP = {
  source: `
    const endless = (depth) => endless(depth + 1) + 1;
    const endlessAsync = async () => (await endlessAsync()) + 1;
    const fill = (make) => { for (let last = null; ; ) last = { last, more: make() }; };
    let hoard = null;
    const ROUTES = {
      "recursion": endless,
      "async-recursion": endlessAsync,
      "recursion-through-c": function again() { return [1].map(again); },
      "recursion-with-responses": function again() { new Response("x", { headers: { a: "b" } }); return again() + 1; },
      "small-objects": () => fill(() => [1.5]),
      "buffers": () => fill(() => new Uint8Array(30_000)),
      "some": () => new Response(new Uint8Array(200_000)),
      "one-array": () => { for (const all = []; ; ) all.push(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15); },
      "one-buffer": () => new Uint8Array(2 ** 30),
      "cycles": () => { const all = []; for (;;) all.push({ all, text: "x".repeat(2000) }); },
      "responses": () => fill(() => new Response(new Uint8Array(8000), { headers: { a: "b" } })),
      "after-await": async () => { for (const all = []; ; ) all.push(await new Uint8Array(30_000)); },
      "across-turns": async () => {
        for (const all = []; ; await new Promise(setImmediate)) all.push(new Uint8Array(300_000));
      },
      "hoard": () => {
        for (const size of [100_000, 2000, 0]) try { for (;;) hoard = { hoard, bytes: new Uint8Array(size) }; } catch {}
        throw new Error("the heap stays full");
      },
    };
    export default {
      fetch(request) {
        if (request.method === "DELETE") return (hoard = null), new Response("let go");
        const name = request.url.slice(request.url.lastIndexOf("/") + 1);
        if (name === "echo") return new Response(request.body);
        if (name === "used") return new Response(String(process.memoryUsage().heapUsed));
        return ROUTES[name]();
      },
    };`,
};

const RECURSIONS = ["recursion", "async-recursion", "recursion-through-c", "recursion-with-responses"];
const FILLERS = [
  "buffers",
  "one-buffer",
  "cycles",
  "responses",
  "after-await",
  "across-turns",
  "one-array",
  "small-objects",
];

export async function checkSurvival(t, machine, uptimeSeconds) {
  const guest = await boot(APP, { t, machine, memoryMib: 32, append: `uptime=${uptimeSeconds}`, timeoutMs: 300_000 });
  await guest.waitFor("listening on");
  const body = randomBytes(200_000);
  const echoes = async () =>
    body.equals(Buffer.from(await (await guest.fetch("/echo", { method: "POST", body })).arrayBuffer()));
  const usedBytes = async () => Number(await (await guest.fetch("/used")).text());
  await echoes();
  const before = await usedBytes();

  // First, so that what the kernel loads on first use is loaded with the heap full.
  t.equal((await guest.fetch("/hoard")).status, 500);
  guest.exchange(9, "to a closed port").catch(() => {});
  await guest.expectFrame(/ICMP.*unreachable/i);
  const client = await guest.connect(80);
  client.write("nonsense\r\n\r\n");
  t.match(String(await client.readAll()), /^HTTP\/1.1 400/, "the stack runs on its reserve");
  t.equal((await guest.fetch("/some")).status, 500, "while the app has none");
  t.equal(await (await guest.fetch("/", { method: "DELETE" })).text(), "let go");

  for (const name of [...RECURSIONS, ...FILLERS]) {
    const cause = RECURSIONS.includes(name) ? "Maximum call stack size exceeded" : "out of memory";
    const [response, echoed] = await Promise.all([guest.fetch(`/${name}`), name === "across-turns" || echoes()]);
    t.equal(response.status, 500, `${name} fails`);
    await guest.waitFor(new RegExp(`GET "/${name}": \\w+: ${cause}`), { timeoutMs: 10_000 });
    t.ok(echoed && (await echoes()), "a transfer beside it, and one after it, arrive whole");
  }

  const after = await usedBytes();
  t.ok(after < before + 2 * 2 ** 20, `the memory comes back: ${before} bytes before, ${after} after`);
  t.equal(guest.exit, undefined);
}

/** Outside a request there is nothing to fail but the program. */
export async function checkFatalErrors(t, machine) {
  for (const [source, cause] of [
    ["setTimeout(function again() { again(); again(); });", "RangeError: Maximum call stack size exceeded"],
    ["globalThis.all = []; setTimeout(() => { for (;;) all.push(new Uint8Array(3000)); });", "out of memory"],
  ]) {
    const guest = await boot({ source }, { t, machine, memoryMib: 16, append: "ip=none", timeoutMs: 300_000 });
    t.equal((await guest.waitForExit()).status, 1);
    t.match(guest.console, new RegExp(`^Uncaught .*${cause}`));
  }
}
