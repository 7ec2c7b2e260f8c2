import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { buildSync } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { FrameDevice, Stack } from "../../../net/index.ts";
import { encodeFrame, macOf } from "./notation.ts";

const BASICS = { now: () => 0, random: (bytes) => bytes.fill(7) };
const newDevice = (options = {}) => new FrameDevice({ mac: macOf("15"), send() {}, ...options });

function quiet(options = {}) {
  const stack = new Stack({ ...BASICS, ...options });
  const device = newDevice();
  stack.addInterface(device, { addresses: ["10.0.0.15/24"], ipv6: false, conflictDetection: "off" });
  return { stack, receive: (...texts) => device.receive(...texts.map((text) => encodeFrame(text, { queries: {} }))) };
}

test("a bad option gets an error that names it, and changes nothing", () => {
  const stack = new Stack(BASICS);
  const cases = [
    [{ addresses: ["10.0.0.15"] }, /with a prefix length/],
    [{ addresses: ["10.0.0.255/24"] }, /10.0.0.255\/24 cannot be the address of a host/],
    [{ addresses: ["224.0.0.1/24"] }, /cannot be the address of a host/],
    [{ addresses: ["10.0.0.1/24", "10.0.0.1/8"] }, /given twice/],
    [{ addresses: ["fd00::1/64"], ipv6: false }, /needs IPv6/],
    [{ addresses: ["10.0.0.15/24"], gateway: "10.0.2.2" }, /gateway 10.0.2.2 is outside 10.0.0.15\/24/],
    [{ gateway: "0.0.0.0" }, /cannot be the address of a gateway/],
    [{ dns: ["dns.example"] }, /"dns.example" is not an IP address/],
    [{ vlan: 4095 }, /vlan must be a whole number from 1 to 4094/],
    [{ name: "lo" }, /named lo already/],
    [{ hostName: "a b" }, /not a host name/],
    [{ conflictDetection: true }, /conflictDetection must be/],
  ] as const;
  for (const [options, message] of cases) assert.throws(() => stack.addInterface(newDevice(), options), message);
  assert.throws(() => stack.addInterface(newDevice({ mac: macOf("all") })), /not the MAC address of one host/);
  assert.throws(() => stack.addInterface(newDevice({ mtu: 1000 }), { ipv6: true }), /mtu must be .* from 1280/);
  assert.is(stack.interfaces.length, 1);
  const device = newDevice();
  stack.addInterface(device);
  assert.throws(() => stack.addInterface(device), /has that interface already: eth0/);
  assert.throws(() => new Stack({ ...BASICS, limits: { neighbors: 1 } }), /no limit named neighbors/);
  assert.throws(() => new Stack({ ...BASICS, limits: { routes: 0 } }), /limit routes must be/);
  assert.throws(() => new Stack({}), /needs the functions/);
});

test("it asks for one poll however much happens, and an idle stack wants none", () => {
  let wakes = 0;
  const { stack, receive } = quiet({ onWake: () => wakes++ });
  assert.is(stack.poll(), Infinity);
  wakes = 0;
  receive("echo", "echo");
  receive("echo");
  assert.is(wakes, 1);
  assert.is(stack.poll(), 1000);
  assert.is(wakes, 1);
  stack.timers.create(() => {}).start(5);
  assert.equal([wakes, stack.poll()], [2, 5]);
});

const failing = (what) => () => {
  throw new Error(what);
};

test("what callbacks throw goes to onError, and the work goes on", () => {
  const errors = [];
  const { stack, receive } = quiet({ onError: (error) => errors.push(error.message), onEvent: failing("event") });
  stack.udp.bind({ port: 5000, onMessage: failing("message") });
  stack.timers.create(failing("timer")).start(0);
  receive("udp", "udp to=10.0.0.255");
  assert.is(stack.poll(), 0);
  assert.is(stack.poll(), Infinity);
  assert.equal(errors, ["message", "message", "timer", "event", "event"]);
});

for (const [options, message] of [
  [{}, /message/],
  [{ onError: failing("handler") }, /handler/],
] as const) {
  test(`without a working onError, poll throws ${message} and a device never sees it`, () => {
    const { stack, receive } = quiet(options);
    stack.udp.bind({ port: 5000, onMessage: failing("message") });
    receive("udp");
    assert.throws(() => stack.poll(), message);
    assert.is(stack.poll(), Infinity);
  });
}

test("a callback that keeps asking for more cannot keep a poll from returning", () => {
  const stack = new Stack(BASICS);
  let turns = 0;
  const socket = stack.udp.bind({ port: 7, onMessage: (data, from) => socket.send(data, from) });
  socket.send(new Uint8Array(1), { address: "::1", port: 7 });
  const again = () => ++turns < 100 && stack.dns.lookup("localhost", {}, again);
  again();
  assert.equal([stack.poll(), turns], [0, 2]);
});

test("it runs with nothing but the language", () => {
  const entry = fileURLToPath(new URL("../../../net/index.ts", import.meta.url));
  const [{ text }] = buildSync({
    entryPoints: [entry],
    bundle: true,
    format: "iife",
    globalName: "net",
    platform: "browser",
    write: false,
  }).outputFiles;
  const script = `${text}
    const stack = new net.Stack({ now: () => 0, random: (bytes) => bytes.fill(7) });
    let size;
    stack.ping("::1", { sizeBytes: 30000 }, (error, reply) => { size = reply.sizeBytes; });
    while (stack.poll() === 0);
    size`;
  assert.is(runInNewContext(script), 30_000);
});

test.run();
