// What the checker may say of other people's drivers: no error, and only warnings that are true by the manual.
import { formatFinding } from "barewire/hw-sim";

/** True of any driver whose CPU a busy host holds up for a second while its ring is full. */
const HOST_STALLED = ["receive-ring-starved", /^RDH = RDT/];

/** Each is a rule and a pattern for its message. */
export const TRUE_OF_LINUX = [
  // §13.5.3 wants an entry cleared from high to low, and Linux clears RAL first.
  ["address-write-order", /^RAL\[\d+\] = 0x00000000 while/],
  // §13.4.20 reserves RXSEQ on the 82541 and 82547, though §14.4 suggests it for the same parts.
  ["reserved-bits", /to IMS sets reserved bits 0x00000008$/],
  HOST_STALLED,
];

export const TRUE_OF_IPXE = [
  // Its one driver also serves later controllers, where this bit enables a queue. In TXDCTL only the 82544 reserves it.
  ["reserved-bits", /to [RT]XDCTL sets reserved bits 0x02000000$/],
  // §14.5 has software program TIPG, and iPXE never does.
  ["gap-unset", /^TIPG = 0x00000000/],
  // §3.3.3 wants 48 bytes before padding, and its ARP packets have 42.
  ["packet-too-short", /a packet of 42 bytes$/],
  HOST_STALLED,
];

export function expectOnly(t, findings, trueWarnings) {
  const isTrue = ({ severity, rule, message }) =>
    severity === "warning" && trueWarnings.some(([name, pattern]) => name === rule && pattern.test(message));
  t.same(findings.filter((finding) => !isTrue(finding)).map(formatFinding), [], "no error, and no unknown warning");
}
