// For each rule, drivers that break it and nothing else. Each is the sound driver of `Host` with one thing changed.

import {
  At,
  Ctrl,
  CtrlExt,
  context,
  data,
  frame,
  HIGH,
  Icr,
  Mdic,
  PEER,
  packet,
  RCTL,
  Rctl,
  Reg,
  RING,
  TCTL,
  Tctl,
  TxCmd,
  WHOLE,
  words,
} from "../rig.ts";

/** Runs with the sound start-up but for `changes`, then does `then`. */
const starts = (changes, then = () => {}, options = {}) => ({ options, drive: (rig) => then(rig.start(changes)) });
const does = (then, options) => starts({}, then, options);
const writes = (offset, value, options) => does((rig) => rig.write(offset, value), options);
const sends = (changes, options) => starts(changes, (rig) => rig.send(), options);
const queues = (make, changes = {}) => starts(changes, (rig) => rig.queue(...make(rig)));
/** Posts the first receive descriptor as given, and hands it over. */
const posts = (address, status, options) =>
  starts({ [Reg.RDT]: 0 }, (rig) => [rig.post(0, address, status), rig.write(Reg.RDT, 2)], options);

const out = (size = 60) => frame(size, PEER);
const SEGMENT = WHOLE | TxCmd.TSE;
const HALF = { partner: { modes: ["100half"] } };
const SLOW_DMA = { timing: { dmaLatencyNs: 1000 } };
const CSA = { part: "82547gi" };
const FLOW = {
  [Reg.CTRL]: Ctrl.SLU | Ctrl.TFCE,
  [Reg.FCAL]: 0xc28001,
  [Reg.FCAH]: 0x100,
  [Reg.FCT]: 0x8808,
  [Reg.FCTTV]: 9,
};

const partial = (kind) => packet({ payload: data(100), state: "partial", ...kind });
function prototype() {
  const message = packet({ payload: data(300), state: "prototype" });
  message.bytes.fill(0, 16, 18);
  return message;
}
const offloads = (message, fields, command = WHOLE, changes) =>
  queues(
    (rig) => [
      context(message, fields),
      rig.data(message.bytes, command, { popts: message.options.transportStart > 34 ? 2 : 3 }),
    ],
    changes,
  );
const changed = (message, at, value) => ({ ...message, bytes: message.bytes.fill(value, at, at + 1) });

/** Drivers that use the same features rightly. */
export const SOUND = [
  starts({}, (rig) => Array.from({ length: 3 * RING }, () => [rig.send(), rig.receive(frame())])),
  ...[{}, { udp: true }, { ipv6: true }].map((kind) => offloads(partial(kind))),
  offloads(prototype(), { mss: 100 }, SEGMENT),
  sends({ ...FLOW, [Reg.FCRTH]: 4096, [Reg.FCRTL]: 1024 }),
  starts({ [Reg.CTRL]: Ctrl.SLU | Ctrl.VME, [Reg.VET]: 0x8100 }, (rig) => rig.send(out(), WHOLE | TxCmd.VLE)),
  does((rig) => [rig.write(Reg.CTRL, Ctrl.RST), rig.wait(1000), rig.start().send()]),
  does((rig) => [rig.write(Reg.EERD, 0x101), rig.read(Reg.EERD), rig.eepromCommand(false, [0b110000000, 9], [0, 16])]),
];

export const MISTAKES = {
  "decoding-off": [does((rig) => [rig.card.writeConfig(4, 2, 5), rig.read(Reg.STATUS)])],
  "narrow-write": [does((rig) => rig.write(Reg.IMS, 1, 2)), does((rig) => rig.card.writeIo(At.IO, 1, 8))],
  "narrow-read": [does((rig) => rig.read(Reg.STATUS, 1))],
  "unaligned-access": [writes(Reg.FCAL + 2, 0)],
  "undefined-register": [writes(Reg.RDT * 4, 0)],
  "absent-register": [writes(Reg.ITR, 500, { part: "82544gc" })],
  "read-only-register": [writes(Reg.MPC, 0), does((rig) => rig.phy(1, 0))],
  "write-only-register": [does((rig) => rig.read(Reg.IMC))],
  "write-one-register": [writes(Reg.IMS, 0)],
  "reserved-bits": [writes(Reg.TCTL, TCTL | 1)],
  "access-during-reset": [does((rig) => [rig.write(Reg.CTRL, Ctrl.RST), rig.read(Reg.CTRL)])],
  "endless-poll": [does((rig) => Array.from({ length: 100_000 }, () => rig.read(Reg.EERD)))],
  "configuration-space": [
    does((rig) => rig.card.writeConfig(0x44, 2, 0)),
    does((rig) => rig.card.writeConfig(0xf2, 2, 0x10)),
  ],
  "sleep-while-running": [does((rig) => rig.card.writeConfig(0xe0, 2, 3))],

  "reserved-value": [
    ...[0x40, 0x300, Rctl.BSEX].map((bits) => writes(Reg.RCTL, RCTL | bits)),
    writes(Reg.CTRL, Ctrl.SLU | Ctrl.FRCSPD | 0x300),
    writes(Reg.RAH + 8, 0x80020000),
    writes(Reg.CTRL_EXT, 0x400000, { part: "82545em" }),
  ],
  "eerd-layout": [writes(Reg.EERD, 5), writes(Reg.EERD, 0x4001), writes(Reg.EERD, 1, { part: "82544gc" })],
  "eerd-while-granted": [starts({ [Reg.EECD]: 0x50 }, (rig) => rig.write(Reg.EERD, 1))],
  "eeprom-without-grant": [writes(Reg.EECD, 0x13)],
  "eeprom-checksum": [does((rig) => [0b100110000, 0b111000101].map((bits) => rig.eepromCommand(false, [bits, 9])))],
  "eeprom-reload-while-enabled": [writes(Reg.CTRL_EXT, CtrlExt.EE_RST)],
  "flash-enable-value": [writes(Reg.EECD, 0)],
  "flash-write-disabled": [does((rig) => rig.card.writeMemory(At.FLASH, 1, 0), { flash: data(1) })],
  "mdic-command": [writes(Reg.MDIC, 1 << 21), writes(Reg.MDIC, Mdic.OP_READ | Mdic.R)],
  "command-not-awaited": [
    starts({ [Reg.MDIC]: Mdic.OP_READ }, (rig) => [rig.write(Reg.EERD, 1), rig.write(Reg.EERD, 1)]),
  ],
  "phy-reset-too-short": [does((rig) => [rig.set(Reg.CTRL, Ctrl.PHY_RST), rig.clear(Reg.CTRL, Ctrl.PHY_RST)])],
  "phy-soft-reset": [does((rig) => rig.phy(0, 0x9140), CSA)],
  "mask-not-cycled": [starts({ [Reg.IMS]: Icr.TXDW }, (rig) => [1, 2].map(() => rig.send() && rig.read(Reg.ICR)), CSA)],
  "packet-buffer-size": [starts({ [Reg.PBA]: 44 }), starts({ [Reg.PBA]: 64 })],
  "threshold-range": [starts({ [Reg.RXDCTL]: 16 }), starts({ [Reg.TSPMT]: 4097 })],
  "address-write-order": [writes(Reg.RAL, 2)],
  "filter-changed-while-enabled": [starts({ [Reg.WUFC]: 0x10000 }, (rig) => rig.write(Reg.FFMT, 1))],
  "diagnostic-write": [writes(Reg.RDFH, 0)],
  "counter-order": [does((rig) => rig.counts("GORCH", "GORCL"))],
  "receive-delay-used": [starts({ [Reg.RDTR]: 8 })],
  "led-invert-and-blink": [starts({ [Reg.LEDCTL]: 0xc300 })],
  "txcw-on-copper": [writes(Reg.TXCW, 0x20, { part: "82545em" })],

  "link-not-set-up": [does((rig) => [rig.send(), rig.clear(Reg.CTRL, Ctrl.SLU), rig.send()])],
  "speed-mismatch": [does((rig) => [rig.send(), rig.set(Reg.CTRL, Ctrl.FRCSPD), rig.send()])],
  "duplex-mismatch": [sends({ [Reg.CTRL]: Ctrl.SLU | Ctrl.FRCDPLX })],
  "forced-gigabit": [does((rig) => [rig.phy(0, 0x8140), rig.settle()])],
  "negotiation-not-restarted": [does((rig) => rig.phy(4, 0x61))],
  "needs-full-duplex": [
    sends(FLOW, HALF),
    writes(Reg.TCTL, TCTL | Tctl.SWXOFF, HALF),
    starts({ [Reg.RCTL]: RCTL | Rctl.LBM_MASK }, undefined, HALF),
    starts({ [Reg.RCTL]: RCTL | Rctl.LPE }, undefined, { ...HALF, part: "82541pi" }),
  ],
  "flow-control-unset": [sends({ ...FLOW, [Reg.FCT]: null }), sends({ ...FLOW, [Reg.FCTTV]: null, [Reg.FCRTH]: 4096 })],
  "flow-control-thresholds": [
    sends({ ...FLOW, [Reg.FCRTH]: 0xf000 }),
    sends({ ...FLOW, [Reg.FCRTH]: 8, [Reg.FCRTL]: 8 }),
  ],
  "gap-unset": [sends({ [Reg.TIPG]: null })],
  "collision-settings": [sends({ [Reg.TCTL]: 0xfa }), sends({ [Reg.TCTL]: 0x4000a }, HALF)],
  "write-back-never-flushed": [sends({ [Reg.TXDCTL]: 0x01040000 })],
  "address-unset": [starts({ [Reg.RAL]: null, [Reg.RAH]: null })],
  "address-not-valid": [starts({ [Reg.RAH]: 0x5634 })],
  "address-byte-order": [starts({ [Reg.RAL]: 0x52540012, [Reg.RAH]: 0x80003456 })],
  "broadcasts-off": [starts({ [Reg.RCTL]: RCTL & ~Rctl.BAM })],
  "table-not-cleared": [starts({ [Reg.MTA + 508]: null }), starts({ [Reg.RCTL]: RCTL | Rctl.VFE, [Reg.VET]: 0x8100 })],
  "vlan-type-unset": [sends({ [Reg.CTRL]: Ctrl.SLU | Ctrl.VME })],
  "receiver-reenabled": [does((rig) => [rig.receive(frame()), rig.write(Reg.RCTL, 0), rig.write(Reg.RCTL, RCTL)])],
  "status-never-read": [{ drive: (rig) => rig.write(Reg.IMS, Icr.LSC) }],

  "bus-master-off": [{ drive: (rig) => rig.enumerate(3).start() }],
  "ring-misaligned": [starts({ [Reg.TDBAL]: At.TRANSMIT_RING + 8 })],
  "ring-length": [starts({ [Reg.TDLEN]: 16 * 12 }), starts({ [Reg.RDLEN]: 0 })],
  "ring-address": [starts({ [Reg.RDBAL]: 0xc0100000 }), starts({ [Reg.RDBAH]: 1 }), starts({ [Reg.TDBAL]: null })],
  "ring-high-half-unset": [starts({ [Reg.RDBAH]: null })],
  "enabled-without-ring": [starts({ [Reg.TDLEN]: null })],
  "ring-changed-while-enabled": [writes(Reg.RDH, 0), writes(Reg.TDBAL, At.TRANSMIT_RING)],
  "pointer-outside-ring": [starts({ [Reg.RDT]: RING })],
  "tail-passed-head": [
    writes(Reg.RDT, 0),
    does(
      (rig) => [rig.send(), rig.settle(), ...Array.from({ length: RING }, () => rig.send()), rig.settle()],
      SLOW_DMA,
    ),
  ],
  "tail-not-advanced": [does((rig) => [rig.store(At.TRANSMIT_RING, rig.data(out())), rig.write(Reg.TDT, 0)])],
  "pointers-read-per-frame": [does((rig) => Array.from({ length: RING }, () => [rig.read(Reg.TDT), rig.send()]))],
  "descriptor-changed-while-owned": [does((rig) => [rig.post(0, At.RECEIVE_BUFFERS + 16), rig.inject(frame())])],
  "buffer-changed-while-owned": [
    does((rig) => [rig.send(), rig.store(At.TRANSMIT_BUFFERS + 59, [0]), rig.settle()], SLOW_DMA),
  ],
  "buffer-address": [
    posts(0xc0110000),
    posts(At.RAM_END - 1500),
    queues((rig) => [rig.data(out(), WHOLE, { address: At.RAM_END })]),
  ],
  "address-above-4gib": [posts(HIGH + At.RECEIVE_BUFFERS, 0, CSA), starts({ [Reg.TDBAH]: 5 }, undefined, CSA)],
  "buffers-overlap": [posts(At.RECEIVE_BUFFERS + 0x4000 - 1500)],
  "null-buffer": [posts(0), does((rig) => [rig.send(), rig.write(Reg.TDT, 2)])],
  "receive-done-not-cleared": [posts(undefined, 3)],
  "receive-ring-starved": [does((rig) => Array.from({ length: RING }, () => rig.inject(frame())))],
  "frames-left-in-ring": [
    starts({ [Reg.IMS]: Icr.RXT0 }, (rig) => [
      rig.inject(frame()),
      rig.inject(frame()),
      rig.read(Reg.ICR),
      rig.post(0),
      rig.write(Reg.RDT, 0),
      rig.settle(),
    ]),
    starts({ [Reg.IMS]: Icr.RXT0 }, (rig) => [
      rig.receive(frame()),
      rig.inject(frame()),
      rig.read(Reg.ICR),
      rig.settle(),
    ]),
  ],
  "interrupt-not-acknowledged": [starts({ [Reg.IMS]: Icr.RXT0 }, (rig) => [rig.receive(frame()), rig.settle()])],
  "nothing-received": [starts({ [Reg.RCTL]: null }, (rig) => rig.inject(frame()))],
  "nothing-sent": [sends({ [Reg.TCTL]: null }), sends({ [Reg.CTRL]: Ctrl.LRST }, { part: "82545em-fiber" })],

  "transmit-done-not-cleared": [queues((rig) => [rig.data(out(), WHOLE, { status: 1 })])],
  "no-report-status": [queues((rig) => [rig.data(out(), WHOLE & ~TxCmd.RS)])],
  "no-end-of-packet": [queues((rig) => [rig.data(out()), rig.data(out(), WHOLE & ~TxCmd.EOP)])],
  "bad-fcs": [queues((rig) => [rig.data(out(), WHOLE & ~TxCmd.IFCS)])],
  "runt-frame": [queues((rig) => [rig.data(out(42))], { [Reg.TCTL]: TCTL & ~Tctl.PSP })],
  "packet-too-short": [queues((rig) => [rig.data(out(42))])],
  "packet-too-long": [queues((rig) => [rig.data(out()), rig.data(out(16289))])],
  "descriptor-type": [queues((rig) => [words(1, 0, 0x20200000, 0), rig.data(out())])],
  "descriptor-reserved-bits": [
    queues((rig) => [rig.data(out(), WHOLE | TxCmd.RPS)]),
    queues((rig) => [rig.data(out(), WHOLE, { popts: 4 })]),
    offloads(partial(), { command: 0x40 }),
  ],
  "mixed-descriptors": [
    queues((rig) => [rig.data(out(), 0), rig.data(out(), WHOLE, { popts: 0 })]),
    queues((rig) => [rig.data(out(), 0), context(partial()), rig.data(out())]),
  ],
  "no-context": [
    queues((rig) => [rig.data(partial().bytes, WHOLE, { popts: 3 })]),
    queues((rig) => [rig.data(out()), context(partial()), rig.data(prototype().bytes, SEGMENT, { popts: 3 })]),
  ],
  "checksum-range": [
    offloads(partial(), { tucso: 200 }),
    queues((rig) => [rig.data(out(), WHOLE | TxCmd.IC, { cso: 59 })]),
  ],
  "checksum-seed": [
    offloads(partial({ state: "finished", ipv6: true })),
    offloads(changed(partial(), 24, 1)),
    offloads(partial({ state: "prototype", udp: true })),
    offloads(changed(prototype(), 51, 0), { mss: 100 }, SEGMENT),
  ],
  "checksum-too-long": [offloads(partial({ payload: data(13000) }))],
  "segmentation-context": [
    queues((rig) => [context(prototype(), { command: 4 }), rig.data(out())]),
    offloads(prototype(), { mss: 7900 }, SEGMENT, { [Reg.PBA]: 56 }),
    offloads(prototype(), { mss: 100 }, SEGMENT, { [Reg.PBA]: 56, [Reg.TSPMT]: 0x10001000 }),
  ],
  "segmentation-length": [offloads(prototype(), { mss: 100, paylen: 354 }, SEGMENT)],
  "segmentation-header": [
    offloads(changed(prototype(), 17, 9), { mss: 100 }, SEGMENT),
    queues((rig) => {
      const { bytes } = prototype();
      const pieces = [
        rig.data(bytes.subarray(0, 40), TxCmd.TSE | TxCmd.IFCS, { popts: 3 }),
        rig.data(bytes.subarray(40), SEGMENT, { popts: 0 }),
      ];
      return [context(prototype(), { mss: 100 }), ...pieces];
    }),
  ],
  "vlan-mode-off": [queues((rig) => [rig.data(out(), WHOLE | TxCmd.VLE)])],
  "interrupt-delay-zero": [queues((rig) => [rig.data(out(), WHOLE | TxCmd.IDE)])],
};
