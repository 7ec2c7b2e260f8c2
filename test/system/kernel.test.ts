// The kernel as a program sees it: the order of the event loop, how it ends, and the boot command line.
import { boot } from "barewire/testing";
import t from "tap";

const SERVER = { source: `export default { fetch: () => new Response("hi") };` };

async function run(t, source, options = {}) {
  const guest = await boot({ source }, { t, append: "ip=none", ...options });
  const { status } = await guest.waitForExit({ timeoutMs: 600_000 });
  return { status, text: guest.console };
}

for (const machine of ["sim", "v86"]) {
  t.test(`the order of the loop on ${machine}`, async (t) => {
    const source = `
      const seen = [];
      const note = (name) => () => void seen.push(name);
      setTimeout(() => {
        setTimeout(() => console.log(seen.join(" ")), 2000);
        setTimeout(() => { seen.push("first"); Promise.resolve().then(note("its-job")); }, 1000);
        setTimeout(note("second"), 1000);
        clearTimeout(setTimeout(note("cleared"), 1));
        clearTimeout(+setTimeout(note("cleared-by-number"), 1));
        setImmediate(note("immediate"));
        queueMicrotask(note("job"));
        process.nextTick(note("tick"));
      });`;
    const { status, text } = await run(t, source, { machine });
    t.equal(status, 0);
    t.match(text, /^tick job immediate first its-job second$/m);
  });
}

t.test("timers fire in order of their times, and an interval repeats until cleared", async (t) => {
  const source = `
    const late = [];
    for (let i = 0; i < 500; i++) { const ms = 10 * (1 + ((i * 7919) % 500)); setTimeout(() => late.push(ms), ms); }
    let beats = 0;
    const beat = setInterval(() => ++beats === 3 && clearInterval(beat), 100);
    setTimeout(() => console.log(late.length, late.every((ms, i) => ms === 10 * (i + 1)), beats), 6000);`;
  t.match((await run(t, source)).text, /^500 true 3$/m);
});

t.test("a timer 20 days away fires on time, three times over", async (t) => {
  const source = `
    const DAYS_20 = 20 * 86_400_000;
    for (let i = 0; i < 3; i++) await new Promise((resolve) => setTimeout(resolve, DAYS_20));
    console.log(Math.floor(process.uptime() / 86_400), "days");`;
  const guest = await boot({ source }, { t, append: "ip=none" });
  await guest.waitFor(/^60 days$/m, { timeoutMs: 61 * 86_400_000 });
  t.equal((await guest.waitForExit()).status, 0);
});

for (const [name, source, status, pattern] of [
  ["nothing left to wait for", "setTimeout(() => console.log('no'), 1000).unref()", 0, /^$/],
  ["process.exit", "setInterval(() => {}, 10); process.exit(7)", 7, /^$/],
  ["process.exitCode", "process.exitCode = 9", 9, /^$/],
  ["a throw in a timer", "setTimeout(() => { throw new RangeError('bang') })", 1, /^Uncaught RangeError: bang\n +at /],
  ["a rejection", "Promise.reject(new Error('bang'))", 1, /^Uncaught Error: bang/],
  ["a rejection that is caught at once", "const p = Promise.reject(1); await 0; p.catch(() => {})", 0, /^$/],
  ["an await that nothing can settle", "await new Promise(() => {})", 1, /top-level await can never finish/],
]) {
  t.test(`it ends with ${status} on ${name}`, async (t) => {
    t.match(await run(t, source), { status, text: pattern });
  });
}

t.test("env words reach process.env as they were given", async (t) => {
  const env = { PLAIN: "1", ODD: 'a "b" \\ é=c', EMPTY: "" };
  const { text } = await run(t, "console.log(JSON.stringify(process.env))", { env });
  t.same(JSON.parse(text), env);
});

t.test("a fixed address needs no DHCP", async (t) => {
  const guest = await boot(SERVER, { t, append: "ip=10.0.2.77/24 gateway=10.0.2.2 dns=10.0.2.3 ipv6=off" });
  await guest.waitFor("listening on http://10.0.2.77:80");
  t.equal(await (await guest.fetch("/")).text(), "hi");
  t.notMatch(guest.report(), /dhcp|icmpv6/i);
});

t.test("a second card takes its own words", async (t) => {
  const guest = await boot(SERVER, { t, cards: [{}, {}], append: "eth1.ip=192.0.2.1/24" });
  await guest.network.sleep(10_000);
  t.match(guest.console, "eth0: address 10.0.2.15/24 (dhcp)");
  t.match(guest.console, "eth1: address 192.0.2.1/24 (static)");
});

t.test("with no DHCP answer it says so, and keeps trying", async (t) => {
  const guest = await boot(SERVER, { t, cable: { loss: 1 } });
  await guest.waitFor(/eth0: no DHCP answer after \d+ s, still trying/);
  await guest.network.sleep(600_000);
  guest.cable.impair({ loss: 0 });
  await guest.waitFor("listening on", { timeoutMs: 120_000 });
  t.equal(await (await guest.fetch("/")).text(), "hi");
});

t.test("with no card it says what is missing", async (t) => {
  t.match(await run(t, SERVER.source, { cards: [], append: "" }), { status: 1, text: /no e1000 on the PCI bus/ });
});

for (const [append, cause] of [
  ["ip=10.0.2.15", "expected dhcp, slaac, none or ADDRESS/PREFIX"],
  ["ip=10.0.2.300/24", "10.0.2.300"],
  ["ip=10.0.2.15/33", "10.0.2.15/33"],
  ["ip=10.0.2.15/24 gateway=router", "router"],
  ["ip=10.0.2.15/24 dns=1.2.3", "1.2.3"],
  ["ip=slaac ipv6=off", "ip=slaac needs IPv6"],
  ["ipv6=yes", "expected on or off"],
  ["vlan=x", "expected a whole number"],
  ["vlan=5000", "5000"],
  ["tcp.conections=5", "conections"],
  ["net.nothing=5", "nothing"],
]) {
  t.test(`"${append}" is refused`, async (t) => {
    const { status, text } = await run(t, SERVER.source, { append });
    t.equal(status, 1);
    t.match(text, /^barewire: on the boot command line: /m);
    t.match(text, cause);
    t.notMatch(text, /^ +at /m);
  });
}

t.test("a driver option that is misspelt, or for a card that is not there, is named", async (t) => {
  const guest = await boot(SERVER, {
    t,
    append: "e1000.mtu=1400 e1000.tos=off e1000.00:09.0.tso=off e1000.00:03.0.sg=off",
  });
  await guest.waitFor("listening on");
  t.same(guest.console.match(/^\S+(?= on the command line has no effect)/gm), ["e1000.tos", "e1000.00:09.0.tso"]);
});
