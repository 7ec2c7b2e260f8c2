// One suite for any 82540EM. Each probe has what the model must show by the manual's section, and, where that differs,
// what QEMU 7.2 shows instead. docs/hw-sim.md lists those differences.

import { crc32 } from "node:zlib";
import { STORES } from "./register-list.ts";
import {
  At,
  BROADCAST,
  Ctrl,
  context,
  data,
  frame,
  GROUP,
  Icr,
  MAC,
  Mdic,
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
} from "./rig.ts";

const hex = (...values) => values.map((value) => (value >>> 0).toString(16)).join(" ");
const equal = (frames, ...expected) =>
  frames.length === expected.length && frames.every((one, at) => one.equals(expected[at]));
const out = (size = 60) => frame(size, PEER);
const toUs = (options) => packet({ payload: data(50), ...options }).bytes.fill(Buffer.from(MAC), 0, 6);
const names = (registers) => registers.map(({ name }) => name.replace(/\[.*/, "")).join(" ");
/** What each register holds after a write of all ones. */
const afterOnes = (host) =>
  STORES.map((register) => {
    host.write(register.offset, 0xffffffff);
    const value = host.read(register.offset);
    host.write(register.offset, 0);
    return { ...register, value };
  });
const segmented = (host, kind) => {
  const message = packet({ payload: data(250), state: "prototype", ...kind });
  const popts = kind?.ipv6 ? 2 : 3;
  return host.start().transmit(context(message, { mss: 100 }), host.data(message.bytes, WHOLE | TxCmd.TSE, { popts }));
};

function barSize(host, offset) {
  host.card.writeConfig(offset, 4, 0xffffffff);
  return host.config(offset);
}

const probe = (section, name, run, model, qemu) => ({ section, name, run, model, qemu });

export const PROBES = [
  probe(
    "4.1",
    "ids and class",
    (host) => hex(host.config(0), host.config(8) >>> 8, host.config(0x3d, 1)),
    "100e8086 20000 1",
  ),
  probe("4.1", "capability list", (host) => hex(host.config(6, 2) & 0x10, host.config(0x34)), "10 dc", "0 0"),
  probe(
    "4.1",
    "place and size of the I/O BAR",
    (host) => hex(...[0x10, 0x14, 0x18].map((at) => barSize(host, at))),
    "fffe0000 0 fffffff9",
    "fffe0000 ffffffc1 0",
  ),
  probe("4.1", "no reception without bus mastering", (host) => host.enumerate(3).start().admits(frame()), [false]),
  probe(
    "13.2.2",
    "the I/O window",
    (host) => host.card.writeIo(At.IO, 4, Reg.VET) && hex(host.card.readIo(At.IO + 4, 4)),
    "8100",
    "0",
  ),
  probe("13.2", "a narrow read", (host) => hex(host.read(Reg.VET + 1, 1)), "81", "0"),
  probe("13.2", "a narrow write", (host) => host.write(Reg.RDBAH, 0x1234, 2) && hex(host.read(Reg.RDBAH)), "0", "1234"),
  probe(
    "13.4",
    "initial values",
    (host) => names(STORES.filter(({ offset, initial }) => host.read(offset) !== initial)),
    "",
    "LEDCTL RXDCTL TSPMT",
  ),
  probe(
    "13.4",
    "registers keep what is written",
    (host) => names(afterOnes(host).filter(({ value, writable }) => writable & ~value)),
    "",
    "FCAL FCAH FCT FCTTV TIPG FCRTL FCRTH RXDCTL RSRPD TIDV TSPMT RXCSUM WUPL",
  ),
  probe(
    "13.2",
    "reserved bits read as 0",
    (host) => names(afterOnes(host).filter(({ value, writable }) => value & ~writable)),
    "",
    "VET RCTL TCTL LEDCTL RDBAL TDBAL TXDCTL WUFC IPAV",
  ),
  probe(
    "13.4.2",
    "reserved bits of STATUS",
    (host) => hex(host.start().read(Reg.STATUS) & 0xffff04c3),
    "83",
    "80080483",
  ),
  probe(
    "13.4.16",
    "PBA works out the transmit share",
    (host) => host.write(Reg.PBA, 40) && hex(host.read(Reg.PBA)),
    "180028",
    "28",
  ),
  probe(
    "14.7",
    "CTRL.RST resets the registers",
    (host) => {
      host.start({ [Reg.IMS]: Icr.RXT0 }).write(Reg.CTRL, Ctrl.RST);
      host.wait(1000);
      return hex(host.read(Reg.CTRL) & Ctrl.RST, host.read(Reg.IMS), host.read(Reg.RDT));
    },
    "0 0 0",
    "0 80 f",
  ),
  probe(
    "13.4.4",
    "the address, by EERD and in RAL0",
    (host) => host.write(Reg.EERD, 0x101) && hex(host.read(Reg.EERD) & ~1, host.read(Reg.RAL)),
    "12000110 12005452",
  ),
  probe(
    "5.6.35",
    "the EEPROM's checksum, bit by bit",
    (host) =>
      hex(
        Array.from({ length: 64 }, (_, word) => host.eepromCommand(false, [0x180 | word, 9], [0, 16])).reduce(
          (a, b) => a + b,
        ) & 0xffff,
      ),
    "baba",
  ),
  probe("13.4.3", "EE_GNT follows EE_REQ", (host) => hex(host.read(Reg.EECD) & 0x80), "0", "80"),
  probe(
    "5.3.1",
    "the EEPROM can be written",
    (host) => {
      host.eepromCommand(false, [0b100110000, 9]);
      host.eepromCommand(false, [0b101000000, 9], [0xbeef, 16]);
      return hex(host.eepromCommand(false, [0b110000000, 9], [0, 16]));
    },
    "beef",
    "5452",
  ),
  probe(
    "13.4.7.1",
    "the PHY's id and link",
    (host) => host.start().phy(1) && hex(host.phy(2), host.phy(3), host.phy(1) & 4),
    "141 c20 4",
  ),
  probe(
    "13.4.7.1.12",
    "PHY register 15",
    (host) => hex(host.phy(15), host.read(Reg.MDIC) & Mdic.E),
    "3000 0",
    "0 40000000",
  ),
  probe(
    "11.1",
    "negotiation keeps to what is advertised",
    (host) => {
      for (const [register, value] of [
        [4, 0x101],
        [9, 0],
        [0, 0x1340],
      ])
        host.start().phy(register, value);
      host.wait(600e6);
      return hex(host.read(Reg.STATUS) & 0xc2, host.causes(Icr.LSC));
    },
    "42 4",
    "82 4",
  ),
  probe(
    "8.6.2.1",
    "no link without CTRL.SLU",
    (host) => hex(host.start({ [Reg.CTRL]: 0 }).read(Reg.STATUS) & 2),
    "0",
    "2",
  ),

  probe(
    "13.4.17",
    "causes, the mask and the line",
    (host) =>
      [
        [Reg.ICS, 4],
        [Reg.IMS, 4],
        [Reg.IMC, 4],
        [Reg.IMS, 4],
        [Reg.ICR, 4],
      ].map((step) => host.write(...step) && host.asserted()),
    [false, true, false, true, false],
  ),
  probe(
    "13.4.17",
    "a read clears ICR",
    (host) => host.write(Reg.ICS, 0x84) && hex(host.read(Reg.ICR), host.read(Reg.ICR)),
    "84 0",
  ),
  probe("13.4.19", "ICS is write-only", (host) => host.write(Reg.ICS, 0x84) && hex(host.read(Reg.ICS)), "0", "84"),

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
