// What the checker may say of other people's drivers: no error, and only warnings that are true by the manual.
import { formatFinding } from "barewire/hw-sim";

/** Each is a rule and a pattern for its message. */
export const TRUE_OF_LINUX = [
  // §13.5.3 wants an entry cleared from high to low, and Linux clears RAL first.
  ["address-write-order", /^RAL\[\d+\] = 0x00000000 while/],
  // §13.4.20 reserves RXSEQ on the 82541 and 82547, though §14.4 suggests it for the same parts.
  ["reserved-bits", /to IMS sets reserved bits 0x00000008$/],
];

export const TRUE_OF_IPXE = [
  // Its one driver also serves later controllers, where this bit enables the queue.
  ["reserved-bits", /to RXDCTL sets reserved bits 0x02000000$/],
  // §14.5 has software program TIPG, and iPXE never does.
  ["gap-unset", /^TIPG = 0x00000000/],
  // §3.3.3 wants 48 bytes before padding, and its ARP packets have 42.
  ["packet-too-short", /a packet of 42 bytes$/],
  // It polls a ring of eight buffers, and leaves it alone while it is busy. This one depends on the host's load.
  ["receive-ring-starved", /^RDH = RDT/],
];

export function expectOnly(t, findings, trueWarnings) {
  const isTrue = ({ severity, rule, message }) =>
    severity === "warning" && trueWarnings.some(([name, pattern]) => name === rule && pattern.test(message));
  t.same(findings.filter((finding) => !isTrue(finding)).map(formatFinding), [], "no error, and no unknown warning");
}
