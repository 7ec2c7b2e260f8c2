import { crc32 } from "node:zlib";
import {
  BROADCAST,
  Ctrl,
  context,
  data,
  frame,
  GROUP,
  Icr,
  MAC,
  PEER,
  packet,
  pause,
  RCTL,
  Rctl,
  Reg,
  RING,
  TCTL,
  Tctl,
  TxCmd,
  tagged,
  WHOLE,
} from "../rig.ts";
import { hex, probe } from "./probe.ts";

const equal = (frames, ...expected) =>
  frames.length === expected.length && frames.every((one, at) => one.equals(expected[at]));
const out = (size = 60) => frame(size, PEER);
const toUs = (options) => packet({ payload: data(50), ...options }).bytes.fill(Buffer.from(MAC), 0, 6);
const segmented = (host, kind) => {
  const message = packet({ payload: data(250), state: "prototype", ...kind });
  const popts = kind?.ipv6 ? 2 : 3;
  return host.start().transmit(context(message, { mss: 100 }), host.data(message.bytes, WHOLE | TxCmd.TSE, { popts }));
};

export const FRAME_PROBES = [
  probe(
    "3.3.3",
    "a frame from two descriptors",
    (host) => {
      const sent = host.start().transmit(host.data(out(99).subarray(0, 14), 0), host.data(out(99).subarray(14)));
      return [
        equal(sent, out(99)),
        hex(host.transmitStatus(0), host.transmitStatus(1), host.read(Reg.TDH), host.causes(3)),
      ];
    },
    [true, "0 1 2 3"],
  ),
  probe("13.4.33", "TCTL.PSP pads", (host) => host.start().send(out(42))[0].length, 60, 42),
  probe(
    "3.3.3.1",
    "without IFCS the last four bytes are the FCS",
    (host) => host.start().send(out(68), TxCmd.EOP)[0].length,
    64,
    68,
  ),
  probe(
    "3.3.3.1",
    "the legacy checksum",
    (host) => {
      const [sent] = host.start().send(toUs({ state: "partial" }), WHOLE | TxCmd.IC, { css: 34, cso: 50 });
      return sent.subarray(34).equals(toUs().subarray(34));
    },
    true,
    false,
  ),
  probe(
    "3.3.3.1",
    "RPS is reserved",
    (host) => host.start().send(out(), TxCmd.EOP | TxCmd.RPS) && host.transmitStatus(0),
    0,
    1,
  ),
  probe(
    "3.6",
    "checksums by a context",
    (host) => {
      const message = packet({ payload: data(51), state: "partial" });
      return equal(
        host.start().transmit(context(message), host.data(message.bytes, WHOLE, { popts: 3 })),
        packet({ payload: data(51) }).bytes,
      );
    },
    true,
  ),
  probe(
    "3.5.9",
    "segmentation over IPv4",
    (host) =>
      equal(
        segmented(host),
        ...[0, 100, 200].map(
          (at) => packet({ payload: data(250).subarray(at, at + 100), id: 1 + at / 100, seq: 1 + at }).bytes,
        ),
      ),
    true,
  ),
  // Here QEMU follows the manual, whose sum makes each segment invalid (RFC 8200 §3).
  probe(
    "3.5.9",
    "the payload length of an IPv6 segment",
    (host) => segmented(host, { ipv6: true })[0].readUInt16BE(18),
    120,
    160,
  ),
  probe(
    "9.2.1",
    "a tag is inserted",
    (host) =>
      equal(
        host.start({ [Reg.CTRL]: Ctrl.SLU | Ctrl.VME }).send(out(), WHOLE | TxCmd.VLE, { special: 7 }),
        tagged(out(), 7),
      ),
    true,
  ),
  probe(
    "3.4.3.1",
    "IDE holds TXDW back",
    (host) => host.start({ [Reg.TIDV]: 0xffff }).send(out(), WHOLE | TxCmd.IDE) && host.causes(Icr.TXDW),
    0,
    1,
  ),
  probe(
    "13.4.17",
    "TXQE needs a descriptor to have been used",
    (host) => host.start().write(Reg.TDT, 0) && host.causes(Icr.TXQE),
    0,
    2,
  ),
  probe("13.4.43", "TXD_LOW", (host) => host.start().send() && hex(host.causes(Icr.TXD_LOW)), "8000", "0"),
  probe(
    "8.7.6",
    "TCTL.SWXOFF sends a PAUSE frame",
    (host) => host.start().write(Reg.TCTL, TCTL | Tctl.SWXOFF) && host.sent().length,
    1,
    0,
  ),
  probe(
    "13.7",
    "counters of sent frames",
    (host) => host.start().send() && host.counts("TPT", "GPTC", "PTC64", "GOTCL"),
    { TPT: 1, GPTC: 1, PTC64: 1, GOTCL: 64 },
  ),

  probe(
    "3.2.1",
    "address filters",
    (host) =>
      host
        .start({ [Reg.MTA + 4 * 94]: 1 << 9 })
        .admits(...[MAC, PEER, BROADCAST, GROUP, [1, 0, 0, 0, 0, 0]].map((to) => frame(60, to))),
    [true, false, true, true, false],
  ),
  probe(
    "3.2.1",
    "the multicast table admits no unicast",
    (host) => host.start({ [Reg.MTA + 4 * 94]: 1 << 9 }).admits(frame(60, [2, ...GROUP.slice(1)])),
    [false],
    [true],
  ),
  probe(
    "3.2.2",
    "a frame over three buffers",
    (host) => {
      host.start({ [Reg.RCTL]: RCTL | Rctl.BSIZE_256 }).inject(frame(600));
      const parts = host.take();
      return [
        Buffer.concat(parts.map(({ bytes }) => bytes)).equals(frame(600)),
        hex(...parts.map(({ status }) => status & 3), host.read(Reg.RDH), host.causes(Icr.RXT0)),
      ];
    },
    [true, "1 1 3 3 80"],
  ),
  probe(
    "3.2.3",
    "the FCS is stored",
    (host) => {
      const { bytes } = host.start({ [Reg.RCTL]: Rctl.EN }).receive(frame());
      return [bytes.length, bytes.readUInt32LE(60) === crc32(frame())];
    },
    [64, true],
    [64, false],
  ),
  probe(
    "13.4.22",
    "frames under 64 and over 1522 bytes are dropped",
    (host) => host.start().admits(...[59, 1518, 1519].map((size) => frame(size))),
    [false, true, false],
    [true, true, true],
  ),
  probe(
    "3.2.9",
    "receive checksums",
    (host) => hex(host.start({ [Reg.RXCSUM]: 0x300 }).receive(toUs()).status),
    "63",
    "7",
  ),
  probe(
    "9.3",
    "tags are stripped and filtered",
    (host) => {
      host.start({ [Reg.CTRL]: Ctrl.SLU | Ctrl.VME, [Reg.RCTL]: RCTL | Rctl.VFE, [Reg.VFTA]: 2 });
      const { bytes, status, special } = host.receive(tagged(frame(), 0x2001));
      return [bytes.equals(frame()), hex(status & 8, special), ...host.admits(tagged(frame(), 2))];
    },
    [true, "8 2001", false],
  ),
  probe(
    "3.2.7.3",
    "RXDMT0 comes once",
    (host) =>
      host.start() &&
      Array.from({ length: RING - 1 }, () => host.inject(frame()) ?? host.causes(Icr.RXDMT0)).filter(Boolean).length,
    1,
    9,
  ),
  probe(
    "3.2.7.4",
    "a full FIFO overruns",
    (host) => {
      host.start({ [Reg.RDT]: 0 });
      for (let count = 0; count < 50; count++) host.inject(frame(1008));
      return [host.causes(Icr.RXO), host.read(Reg.MPC)];
    },
    [Icr.RXO, 2],
    [0, 0],
  ),
  probe(
    "3.2.7.1",
    "RDTR holds RXT0 back",
    (host) => host.start({ [Reg.RDTR]: 0xffff }).receive(frame()) && host.causes(Icr.RXT0),
    0,
    Icr.RXT0,
  ),
  probe(
    "8.7.3",
    "a PAUSE frame holds the transmitter",
    (host) => {
      host
        .start({ [Reg.CTRL]: Ctrl.SLU | Ctrl.RFCE, [Reg.FCAL]: 0xc28001, [Reg.FCAH]: 0x100, [Reg.FCT]: 0x8808 })
        .inject(pause(0xffff));
      return host.send().length;
    },
    0,
    1,
  ),
  probe(
    "15.1.3",
    "RCTL.LBM keeps frames off the wire",
    (host) => host.start({ [Reg.RCTL]: RCTL | Rctl.LBM_MASK }).send().length,
    0,
    1,
  ),
  probe(
    "13.7",
    "counters of received frames",
    (host) => host.start().admits(frame(), frame(60, BROADCAST)) && host.counts("GPRC", "BPRC", "PRC64", "GORCL"),
    { GPRC: 2, BPRC: 1, PRC64: 2, GORCL: 128 },
    { GPRC: 2, BPRC: 1, GORCL: 128 },
  ),
  probe(
    "13.7.43",
    "TPR counts frames for other stations",
    (host) => host.start().admits(frame(60, PEER)) && host.read(Reg.TPR),
    1,
    0,
  ),
];
