import { STORES } from "../register-list.ts";
import { At, Ctrl, frame, Icr, Mdic, Reg } from "../rig.ts";
import { hex, probe } from "./probe.ts";

const names = (registers) => registers.map(({ name }) => name.replace(/\[.*/, "")).join(" ");
/** What each register holds after a write of all ones. */
const afterOnes = (host) =>
  STORES.map((register) => {
    host.write(register.offset, 0xffffffff);
    const value = host.read(register.offset);
    host.write(register.offset, 0);
    return { ...register, value };
  });

function barSize(host, offset) {
  host.card.writeConfig(offset, 4, 0xffffffff);
  return host.config(offset);
}

export const SET_UP_PROBES = [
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
];
