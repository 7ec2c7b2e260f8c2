import { test } from "uvu";
import * as assert from "uvu/assert";
import { Checker, CONDITIONS, EXPLAINABLE, explain, FAULTS, formatFinding } from "../../../hw-sim/index.ts";
import {
  BROADCAST,
  Ctrl,
  context,
  data,
  frame,
  GROUP,
  MAC,
  PEER,
  packet,
  pause,
  plugged,
  RCTL,
  Rctl,
  Reg,
  RING,
  running,
  tagged,
  WHOLE,
} from "../rig.ts";
import { MISTAKES } from "./mistakes.ts";

function watched(changes, options, checkerOptions) {
  const rig = plugged(options);
  return [rig, new Checker(rig.card, checkerOptions), rig.start(changes)];
}

test("a finding is one line with the rule, the value, the section, the advice and the place; repeats are counted", () => {
  const heard = [];
  let line = 0;
  const [rig, checker] = watched(
    {},
    {},
    { locate: () => `e1000.c:${line}`, onFinding: (one) => heard.push(formatFinding(one)) },
  );
  for (line = 40; line < 43; line++) rig.write(Reg.IMS, 0x80, 2);
  const expected =
    "error narrow-write: write of 0x0080 to IMS, 16 bits wide (§13.2). " +
    "Write all 32 bits at once; in C, through a volatile uint32_t pointer. At e1000.c:40.";
  assert.equal(
    [heard, checker.finish().map(formatFinding), checker.errorCount],
    [[expected], [`${expected} (3 times)`], 1],
  );
});

test("a mistake that shows late is blamed on the write that made it", () => {
  const rig = plugged();
  let place = "";
  rig.card.observe(({ type, offset }) => {
    place = type === "register-write" && offset === Reg.RCTL ? "receive_init" : "elsewhere";
  });
  const checker = new Checker(rig.card, { locate: () => place });
  rig.start({ [Reg.RCTL]: Rctl.EN }).receive(frame());
  assert.equal(
    checker.findings.map(({ rule, place }) => [rule, place]),
    [["broadcasts-off", "receive_init"]],
  );
});

test("findings of one rule are bounded", () => {
  const [rig, checker] = watched();
  for (let offset = 0x6000; offset < 0x7000; offset += 4) rig.read(offset);
  assert.equal([checker.findings.length, checker.findings.at(-1).count], [16, 1024 - 15]);
});

test("it changes nothing: card and memory end the same with it and without", () => {
  const drivers = [
    "buffer-changed-while-owned",
    "frames-left-in-ring",
    "counter-order",
    "buffer-address",
    "checksum-seed",
  ];
  for (const { drive, options } of drivers.map((rule) => MISTAKES[rule][0])) {
    const [first, second] = [true, false].map((checked) => {
      const rig = plugged(options);
      const checker = checked && new Checker(rig.card);
      drive(rig);
      if (checker) checker.finish();
      return rig;
    });
    assert.equal([first.card.save().checksum, Buffer.compare(first.ram, second.ram)], [second.card.save().checksum, 0]);
  }
});

test("it assumes nothing about a past that it has not seen", () => {
  const rig = running();
  const message = packet({ payload: data(40), state: "partial" });
  rig.queue(context(message));
  const restored = plugged();
  const checkers = [rig, restored].map(({ card }) => new Checker(card));
  restored.store(0, rig.ram);
  restored.card.restore(rig.card.save());
  restored.nextTransmit = rig.nextTransmit;
  for (const one of [rig, restored]) one.send(message.bytes, WHOLE, { popts: 3 }) && one.receive(frame());
  assert.equal(
    checkers.flatMap((checker) => checker.finish().map(formatFinding)),
    [],
  );
});

const fault = (name, options) => (rig) => rig.card.faults.inject(name, options);
const FLOW = { [Reg.CTRL]: Ctrl.SLU | Ctrl.RFCE, [Reg.FCAL]: 0xc28001, [Reg.FCAH]: 0x100, [Reg.FCT]: 0x8808 };
const arp = frame(60, BROADCAST).fill(Buffer.of(8, 6, 0, 1, 8, 0, 6, 4, 0, 1), 12, 22);

/** For each condition: the changes to the start-up, what happens then, and the frame. */
const BOTH_WAYS = {
  removed: { upset: fault("surprise-removal") },
  "powered-down": { upset: (rig) => rig.card.writeConfig(0xe0, 2, 3) },
  "no-link": { upset: (rig) => rig.cable.pull() },
  "phy-off": { upset: (rig) => rig.phy(0, 0x800) },
  "link-in-reset": { changes: { [Reg.CTRL]: Ctrl.LRST }, options: { part: "82545em-fiber" } },
  "link-not-set-up": { changes: { [Reg.CTRL]: 0 } },
  "speed-mismatch": { changes: { [Reg.CTRL]: Ctrl.SLU | Ctrl.FRCSPD } },
  "bus-master-off": { upset: (rig) => rig.card.writeConfig(4, 2, 3) },
  "dma-stalled": { upset: fault("stalled-dma") },
  "ring-unset": { changes: { [Reg.RDLEN]: 0, [Reg.TDLEN]: 0 } },
  "pointer-outside-ring": { changes: { [Reg.RDT]: RING, [Reg.TDH]: RING } },
};
const NOT_RECEIVED = {
  ...BOTH_WAYS,
  loopback: { changes: { [Reg.RCTL]: RCTL | Rctl.LBM_MASK } },
  "receiver-off": { changes: { [Reg.RCTL]: 0 } },
  "unicast-filter": { bytes: frame(60, PEER) },
  "multicast-filter": { bytes: frame(60, GROUP) },
  "broadcast-filter": { changes: { [Reg.RCTL]: Rctl.EN }, bytes: frame(60, BROADCAST) },
  "vlan-filter": { changes: { [Reg.RCTL]: RCTL | Rctl.VFE }, bytes: tagged(frame(), 1) },
  "cfi-filter": { changes: { [Reg.RCTL]: RCTL | Rctl.VFE | Rctl.CFIEN }, bytes: tagged(frame(), 0x1000) },
  undersize: { bytes: frame(42) },
  oversize: { bytes: frame(1600) },
  damaged: { damage: { kind: "crc" } },
  "mac-control": { changes: { ...FLOW, [Reg.RCTL]: RCTL | Rctl.DPF }, bytes: pause(0, MAC) },
  management: { changes: { [Reg.MANC]: 0x2001 }, bytes: arp },
  overrun: { upset: fault("overrun") },
  "no-receive-descriptors": { changes: { [Reg.RDT]: 0 } },
};
const NOT_SENT = {
  ...BOTH_WAYS,
  "transmitter-off": { changes: { [Reg.TCTL]: 0 } },
  "no-transmit-descriptors": { send() {} },
  "no-end-of-packet": { send: (rig) => rig.send(frame(), 0) },
  paused: { changes: FLOW, upset: (rig) => rig.inject(pause(9)) },
  "transmit-hang": { upset: fault("transmit-hang") },
  empty: { send: (rig) => rig.send(data(0)) },
  "too-long": { send: (rig) => rig.send(data(17000)) },
  "bad-segmentation": { send: (rig) => rig.send(frame(), WHOLE | 4, { popts: 0 }) },
  collisions: { upset: fault("late-collision"), options: { partner: { modes: ["10half"] } } },
};

test("why was this frame not received: each condition is named, before the frame comes and after", () => {
  for (const [condition, { changes, options, upset, bytes = frame(), damage }] of Object.entries(NOT_RECEIVED)) {
    const [rig, checker] = watched(changes, options);
    upset?.(rig);
    if (!damage) assert.is(checker.whyNotReceived(bytes)?.condition, condition);
    assert.not(rig.receive(bytes, damage));
    assert.is(checker.whyNotReceived()?.condition, condition);
  }
});

test("why was nothing sent: each condition is named", () => {
  for (const [condition, { changes, options, upset, send = (rig) => rig.send() }] of Object.entries(NOT_SENT)) {
    const [rig, checker] = watched(changes, options);
    upset?.(rig);
    assert.equal([send(rig) ?? [], checker.whyNotSent()?.condition], [[], condition]);
  }
  assert.equal(Object.keys({ ...NOT_RECEIVED, ...NOT_SENT }).sort(), Object.keys(CONDITIONS).sort());
});

test("an answer shows the registers behind it, and there is none once frames move", () => {
  const [rig, checker] = watched({ [Reg.RDT]: 0 });
  rig.inject(frame());
  assert.equal(checker.whyNotReceived(), {
    condition: "no-receive-descriptors",
    section: "3.2.6",
    text: "RDH equals RDT, so the controller owns no buffer (RDLEN = 0x00000100, RDH = 0x00000000, RDT = 0x00000000)",
  });
  rig.write(Reg.RDT, 5);
  rig.send();
  assert.equal(
    [checker.whyNotReceived(), checker.whyNotReceived(frame()), checker.whyNotSent()],
    [undefined, undefined, undefined],
  );
});

test("explain knows every rule, register, condition and fault, and nothing else", () => {
  for (const name of [...EXPLAINABLE, ...Object.keys(CONDITIONS), ...Object.keys(FAULTS)]) {
    assert.ok(explain(name).startsWith(`${name}: `), name);
  }
  for (const name of ["rctl.bam", "BAM", "0x100"]) assert.match(explain(name), /^RCTL: .*§13\.4\.22[\s\S]* 15 +BAM /);
  for (const name of ["RAL0", "ral[3]"]) assert.match(explain(name), /^RAL: /);
  for (const name of ["", "constructor", "RCTL.NOPE", "RCTL.EN.X", "0x6000"]) assert.is(explain(name), undefined, name);
});

test.run();
