// Other drivers, made by editing the reference solution: those of students who are part of the way, or have gone wrong.
import { readFileSync } from "node:fs";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
export const SOLUTION = read("solution/driver.ts");
export const STARTER = read("../../../labs/starter/driver.ts");

/** Each edit is a text or pattern that must be there, and what takes its place. */
export function edited(edits, source = SOLUTION) {
  return edits.reduce((text, [from, to]) => {
    const changed = text.replace(from, to);
    if (changed === text) throw new Error(`the solution has no ${from}`);
    return changed;
  }, source);
}

const body = (name, text = "") => [new RegExp(`(\\n  ${name}\\(.*\\{\\n)[^]*?\\n  \\}\\n`), `$1${text}\n  }\n`];
const POLLS = body(
  "attach",
  "this.client = client; this.kernel.every(1, () => { this.checkLink(); this.reclaim(); this.drain(); });",
);

/** What each lab adds, as edits that take it away again. */
const UNDO = {
  6: [
    ["{ transmitChecksum: true, segmentationBytesIpv4: TX_BUFFER_BYTES }", "{}"],
    ["this.kernel.every(500, () => this.watchdog());", ""],
    ["start, end, flags);", "start, end, 0);"],
  ],
  5: [POLLS, ["BUDGET = 64", "BUDGET = Infinity"]],
  4: [body("startReceive"), body("drain")],
  3: [body("startTransmit"), body("reserve", "return -1;"), body("reclaim")],
  2: [body("reset"), body("readAddress"), body("startLink"), body("attach")],
};

/** The driver of a student who has just finished that lab. */
export const afterLab = (lab) => edited([6, 5, 4, 3, 2].flatMap((later) => (later > lab ? UNDO[later] : [])));

const DELIVER = "this.client?.receive(this.rxBytes, this.rxView, start, end, flags);";
const STEP = "this.rx.setUint8(at + 12, 0);\n      this.rxNext = after(this.rxNext);";
const GIVE_BACK = "this.registers.write(RDT, (this.rxNext + COUNT - 1) % COUNT);";
const LEGACY = "((EOP | IFCS | RS) << 24)";

/** The mistake, a test that it must cost, what that test must say, and the edits. */
export const MISTAKES = [
  ["bus mastering is left off", "1.command", /bus mastering/i, ["| 0b110", "| 0b010"]],
  [
    "a register is written in halves",
    "4.one-frame",
    /32-bit accesses/,
    [
      "registers.write(RAL0, mac.getUint32(0, true));",
      "registers.write(RAL0, mac.getUint16(0, true)); registers.write(RAL0 + 2, mac.getUint16(2, true));",
    ],
  ],
  [
    "the BAR is assumed",
    "1.location",
    /Read both from configuration space/,
    ["(pci.readConfig(0x10, 4) & ~0xf) >>> 0", "0xfebc0000"],
  ],
  [
    "the BAR is moved to where the driver assumes it",
    "1.location",
    /BAR0 stays/,
    [
      "this.registers = pci.mapBar(0);",
      "$& this.kernel.defer(() => pci.writeConfig(0x10, 4, 0xfebc0000)); this.attach = () => pci.writeConfig(0x10, 4, 0xfebc0000);",
    ],
  ],
  [
    "the interrupt line is assumed",
    "1.location",
    /Read both from configuration space/,
    ["pci.readConfig(0x3c, 1)", "11"],
  ],
  ["the receive address is never set", "4.filters", /RAL0/, [/ {4}registers.write\(RA[HL]0.*\n/g, ""]],
  [
    "the receive address is reversed",
    "4.filters",
    /first byte on the wire belongs in the lowest bits/,
    ["mac.getUint32(0, true)", "mac.getUint32(0)"],
    ["mac.getUint16(4, true)", "mac.getUint16(4)"],
  ],
  ["the receive address lacks the valid bit", "4.filters", /AV bit/, [" | RAH_AV", ""]],
  ["broadcasts are not accepted", "4.filters", /RCTL\.BAM/, ["RCTL_MPE | RCTL_BAM | ", ""]],
  [
    "EERD is used with another part's layout",
    "2.other-layout",
    /EERD has another layout/,
    ["pci.deviceId === 0x1076", "pci.deviceId === 0"],
  ],
  ["a register is polled for ever", "2.time-limit", /every wait has a limit/, ["this.kernel.nowMs() < endMs", "true"]],
  ["a ring's length is zero", "3.one-frame", /TDLEN/, ["registers.write(TDLEN, 16 * COUNT);", ""]],
  [
    "a ring's length counts descriptors",
    "4.one-frame",
    /RDLEN.*no multiple of 128/,
    ["RDLEN, 16 * COUNT", "RDLEN, COUNT"],
  ],
  [
    "a ring is misaligned",
    "3.one-frame",
    /Align the ring/,
    ["txRing = kernel.allocateDma(16 * COUNT, 16)", "txRing = kernel.allocateDma(16 * COUNT, 4)"],
  ],
  [
    "a descriptor points at no memory",
    "3.laps",
    /points at no memory/,
    ["this.txBuffers.address + offset", "offset + 16"],
  ],
  ["an address loses its high half", "3.high-memory", /both halves/, ["Math.floor(address / 2 ** 32)", "0"]],
  ["RDT never advances", "4.laps", /moving RDT/, [GIVE_BACK, ""]],
  ["one frame is taken per interrupt", "4.burst", /every descriptor that has DD/, ["taken < BUDGET", "taken < 1"]],
  [
    "the stack transmits from inside receive, and finds the ring half updated",
    "4.replies",
    /from inside receive/,
    [`${STEP}\n      ${DELIVER}`, `${DELIVER} ${STEP}`],
    ["this.registers.write(TDT, this.txTail);", "$& this.reclaim(); this.drain();"],
  ],
  [
    "a receive descriptor's done bit is not cleared",
    "4.laps",
    /Write 0 to its status/,
    ["this.rx.setUint8(at + 12, 0);", ""],
  ],
  [
    "a transmit descriptor's done bit is not cleared",
    "3.laps",
    /with a status of 0/,
    ["this.tx.setUint32(at + 12, d, true);", ""],
  ],
  ["RS is missing", "3.one-frame", /Set RS/, [LEGACY, "((EOP | IFCS) << 24)"]],
  ["EOP is missing", "3.one-frame", /Set EOP/, [LEGACY, "((IFCS | RS) << 24)"]],
  ["IFCS is missing", "3.one-frame", /Set IFCS/, [LEGACY, "((EOP | RS) << 24)"]],
  ["a full transmit ring is overwritten", "3.full-ring", /ring is full|until DD/, ["this.room >= 2", "true"]],
  [
    "a buffer changes before it is sent",
    "3.full-ring",
    /two frames at once|until DD|until its descriptor has DD/,
    ["this.txBuffer = after(this.txBuffer);", "this.txBuffer = (this.txBuffer + 1) % 4;"],
  ],
  [
    "descriptors are taken back without a look at DD",
    "3.full-ring",
    /ring is full|until DD|until its descriptor has DD/,
    [" && this.tx.getUint8(16 * this.txClean + 12) & DD", ""],
  ],
  [
    "the head is rewritten while the unit runs",
    "4.one-frame",
    /Clear the unit's enable bit/,
    [GIVE_BACK, "$& this.registers.write(RDH, this.rxNext);"],
  ],
  ["a register is read at once after the reset", "2.reset", /at least 1 microsecond/, ["this.kernel.spinUs(1);", ""]],
  [
    "registers are written before the reset has finished",
    "2.reset",
    /until the reset has finished/,
    ["this.waitFor(CTRL, CTRL_RST, 0);", ""],
  ],
  [
    "link state comes only from an interrupt",
    "2.link",
    /may never raise an interrupt/,
    ["this.checkLink(); // at start-up", ""],
  ],
  [
    "nothing moves after the cable is back",
    "6.cable",
    /resume when the link is up/,
    ["this.registers.write(TDT, this.txTail);", "if (this.linkUp) $&"],
  ],
  [
    "reception never resumes after an overrun",
    "6.overrun",
    /RXO/,
    ["causes & (RXT0 | RXO)", "causes & RXT0 && !(causes & RXO)"],
  ],
  [
    "ICR is cleared after draining",
    "5.lost-wake-up",
    /before you look at the rings/,
    body("interrupt", "this.checkLink(); this.reclaim(); this.drain(); this.registers.read(ICR);"),
  ],
  ["ICR is never read", "5.receive", /until the handler reads ICR/, ["this.registers.read(ICR)", "-1"]],
  [
    "the kernel dies for want of a replacement buffer",
    "4.memory",
    /drop the frame and go on/,
    [DELIVER, "this.kernel.allocateDma(2048, 16).free(); $&"],
  ],
  [
    "a frame goes into a 1,500-byte buffer",
    "4.sizes",
    /buffer of its own of that size/,
    ["RX_BUFFER_BYTES = 2048", "RX_BUFFER_BYTES = 1500"],
  ],
  [
    "the tail moves before the descriptor is written",
    "3.one-frame",
    /before moving the tail/,
    ["const at = 16 * this.txTail;", "$& this.registers.write(TDT, after(this.txTail));"],
  ],
  [
    "data is read before DD",
    "4.laps",
    /Look at DD first/,
    ["if (!(status & DD)) break;", "if (taken > 0 && this.rx.getUint16(at + 8, true) === 0) break;"],
  ],
  [
    "head and tail are read for each packet",
    "6.accesses",
    /in memory/,
    ["const at = 16 * this.txTail;", "$& this.registers.read(TDH); this.registers.read(TDT);"],
  ],
  [
    "a value with bit 31 is negative",
    "1.location",
    />>> 0/,
    ["(pci.readConfig(0x10, 4) & ~0xf) >>> 0", "pci.readConfig(0x10, 4) & ~0xf"],
  ],

  ["the vendor is not compared", "1.match", /vendor id/, ["pci.vendorId === 0x8086 && ", ""]],
  [
    "the command register is overwritten",
    "1.command",
    /bits that firmware set/,
    ["pci.readConfig(0x04, 2) | 0b110", "0b110"],
  ],
  [
    "a card that is gone is not noticed",
    "1.answer",
    /0xffffffff/,
    ["if (this.registers.read(STATUS) === 0xffffffff)", "if (this.registers.read(STATUS) === -1)"],
    [/ {4}this.reset\(\);.*?startReceive\(\);/s, ""],
  ],
  [
    "the EEPROM's bytes are swapped",
    "2.address",
    /low byte comes first/,
    ["[word & 0xff, word >> 8]", "[word >> 8, word & 0xff]"],
  ],
  ["the EEPROM's checksum is ignored", "2.checksum", /0xbaba/, ["(sum & 0xffff) !== 0xbaba", "false"]],
  ["the PHY stays powered down", "2.phy", /bit 11/, ["if (control & PHY_POWER_DOWN)", "if (false)"]],
  [
    "the link is reported though it has not changed",
    "2.link-change",
    /one call/,
    ["this.client?.linkChanged(up);", "$& $&"],
  ],
  [
    "reserve moves on by itself",
    "3.reservations",
    /reserve\(\) only names/,
    ["return this.txBuffer * TX_BUFFER_BYTES", "return (this.txBuffer++ % COUNT) * TX_BUFFER_BYTES"],
    ["this.txBuffer * TX_BUFFER_BYTES;\n    const address", "this.txTail * TX_BUFFER_BYTES;\n    const address"],
    ["this.txBuffer = after(this.txBuffer);", ""],
  ],
  ["short frames are not padded", "3.sizes", /TCTL\.PSP/, ["TCTL_PSP | (0x10", "(0x10"]],
  ["a refused client is never told", "3.full-ring", /transmitReady/, ["this.client?.transmitReady();", ""]],
  ["the FCS is delivered", "4.one-frame", /SECRC/, [" | RCTL_SECRC", ""]],
  ["the card is promiscuous", "4.filters", /other stations/, ["ENABLE | RCTL_MPE", "8 | ENABLE | RCTL_MPE"]],
  ["a batch never ends", "4.one-frame", /receiveDone/, ["this.client?.receiveDone();", ""]],
  ["TXDW is masked", "5.transmit", /TXDW/, ["IMS, TXDW | ", "IMS, "]],
  ["LSC is ignored", "5.link", /LSC/, ["if (causes & LSC) this.checkLink();", ""]],
  ["polling goes on", "5.idle", /Stop polling/, ["every(500", "every(1"]],
  ["interrupts are not throttled", "5.throttle", /ITR/, ["ITR, 400", "ITR, 0"]],
  ["interrupts are throttled too much", "5.throttle", /ITR/, ["ITR, 400", "ITR, 20000"]],
  [
    "a flood keeps the CPU",
    "5.fairness",
    /kernel\.defer/,
    ["BUDGET = 64", "BUDGET = Infinity"],
    [DELIVER, `$& ${GIVE_BACK}`],
  ],
  [
    "what is over the budget is forgotten",
    "5.receive",
    /not only one/,
    ["BUDGET = 64", "BUDGET = 3"],
    ["if (taken === BUDGET)", "if (false)"],
  ],
  ["a cable that is out counts as a hang", "6.cable", /no hang/, ["!this.linkUp || ", ""]],
  ["the watchdog does not look for lost interrupts", "6.lost-interrupt", /watchdog/, ["    this.interrupt();\n", ""]],
  [
    "interrupts stay masked after a reset",
    "6.hang",
    /IMS/,
    ["this.startInterrupts();\n    this.reclaim();", "this.reclaim();"],
  ],
  ["a bad checksum is called good", "6.receive-checksums", /wrong bit in its data/, [" && !(errors & TCPE)", ""]],
  ["UDP's checksum goes where TCP's does", "6.transmit-checksums", /offset/, ["(tcp ? 16 : 6)", "16"]],
  [
    "PAYLEN counts the headers",
    "6.segmentation",
    /Leave the header out of PAYLEN/,
    ["sizeBytes - payloadStart", "sizeBytes"],
  ],
];

const inStart = (code) => edited([["this.connect();", `${code}; $&`]]);

/** Drivers that a grader has to survive. */
export const UNRULY = {
  loops: inStart("for (;;);"),
  throws: inStart('throw new Error("\\x1b[2J=1+1 <b>")'),
  hoards: inStart("const kept = []; for (;;) kept.push(new Uint8Array(2 ** 20).fill(1))"),
  broken: SOLUTION.replace("class Card", "clas Card"),
};
