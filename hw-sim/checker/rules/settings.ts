import { error, warning } from "./rule.ts";

export const SETTING_RULES = {
  "link-not-set-up": error(
    "8.6.2.1",
    "The PHY has a link, but the MAC does not see it, so nothing is sent or received.",
    "Set CTRL.SLU, and leave CTRL.ILOS clear.",
  ),
  "speed-mismatch": error(
    "8.6.2.2.1",
    "The MAC is forced to a speed that the PHY does not run at, which garbles every frame.",
    "Clear CTRL.FRCSPD, or copy the PHY's speed into CTRL.SPEED.",
  ),
  "duplex-mismatch": warning(
    "8.6.2.5",
    "The MAC is forced to a duplex that the PHY does not run at, which loses frames under load.",
    "Clear CTRL.FRCDPLX, or copy the PHY's duplex into CTRL.FD.",
  ),
  "forced-gigabit": warning(
    "14.6",
    "IEEE 802.3 does not allow 1000 Mb/s on copper without negotiation.",
    "Negotiate, and advertise only 1000 Mb/s.",
  ),
  "negotiation-not-restarted": warning(
    "11.1.3",
    "What the PHY advertises changes only when negotiation starts again.",
    "Set bit 9 of the PHY's register 0 after writing register 4 or 9.",
  ),
  "needs-full-duplex": warning(
    "13.4.22",
    "Loopback and PAUSE frames work only in full duplex, as do frames over 2 KB on the 82541 and 82547.",
    "Turn the feature off while STATUS.FD is clear.",
  ),
  "flow-control-unset": warning(
    "14.3",
    "Flow control is on, but the registers that define a PAUSE frame are not set.",
    "Write 0x00c28001 to FCAL, 0x100 to FCAH, 0x8808 to FCT, and a time above 0 to FCTTV.",
  ),
  "flow-control-thresholds": warning(
    "8.7.5",
    "The high mark must lie inside the receive FIFO, and the low mark below it.",
    "Keep FCRTL below FCRTH, and FCRTH below the size in PBA.",
  ),
  "gap-unset": warning(
    "14.5",
    "TIPG is undefined after power-on, and too short a gap makes the partner lose frames.",
    "Write IPGT 10, IPGR1 8 and IPGR2 6 (0x0060200a).",
  ),
  "collision-settings": warning(
    "14.5",
    "TCTL.COLD is used in full duplex too, and TCTL.CT decides how often half duplex tries again.",
    "Set COLD to 0x40 and CT to 0x0f.",
  ),
  "write-back-never-flushed": warning(
    "3.4.2",
    "With TXDCTL.WTHRESH above 1, the last descriptors of a burst wait for a timer that is not set.",
    "Set TIDV, or leave WTHRESH at 0 or 1.",
  ),
  "address-unset": warning(
    "14.4",
    "RAL0 and RAH0 hold whatever the EEPROM or an earlier driver left there.",
    "Write the station's address to RAL0, then to RAH0 with AV.",
  ),
  "address-not-valid": error("13.5.3", "A receive address counts only while its AV bit is set.", "Set bit 31 of RAH0."),
  "address-byte-order": error(
    "13.5.2",
    "The first byte on the wire belongs in the lowest bits of RAL.",
    "For 52:54:00:12:34:56, write 0x12005452 to RAL0 and 0x80005634 to RAH0.",
  ),
  "broadcasts-off": warning(
    "14.4",
    "Without broadcasts, ARP requests and most DHCP replies never arrive.",
    "Set RCTL.BAM.",
  ),
  "table-not-cleared": warning(
    "14.7",
    "The MTA and the VFTA are undefined after power-on, and no reset clears them.",
    "Write all 128 entries before enabling the receiver.",
  ),
  "vlan-type-unset": warning(
    "13.4.11",
    "VET is undefined after power-on, and the card knows a tag by it.",
    "Write 0x8100 to VET before setting CTRL.VME or RCTL.VFE.",
  ),
  "receiver-reenabled": warning(
    "13.4.22",
    "A receiver that was disabled in the middle of a frame does not find the start of the next.",
    "Reset the card before setting RCTL.EN again.",
  ),
  "status-never-read": warning(
    "14.6",
    "The link may be up before LSC is unmasked, and then no interrupt tells of it.",
    "Read STATUS.LU once at start-up, and after each LSC.",
  ),
} as const;
