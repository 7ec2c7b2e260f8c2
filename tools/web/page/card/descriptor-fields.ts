/** A descriptor taken apart, as the manual's tables lay it out. */
import { TxContext, TxDesc } from "../../../../drivers/e1000/map/index.ts";
import { hex, littleEndian16, viewOf } from "../../../../hw-sim/bytes.ts";
import type { Direction } from "../../../../hw-sim/index.ts";
import { formatOf, lengthIn } from "../../machine/snapshot.ts";

type Bits = readonly (readonly [name: string, meaning: string] | null)[];

export interface DescriptorField {
  readonly name: string;
  /** The bytes that hold it. */
  readonly start: number;
  readonly end: number;
  readonly value: string;
  readonly flags?: readonly { readonly name: string; readonly meaning: string; readonly isSet: boolean }[];
}

// From the lowest bit up.
const DD = ["DD", "The card is done with this descriptor"] as const;
const EOP = ["EOP", "The last descriptor of its frame"] as const;
const IFCS = ["IFCS", "Append the frame check sequence"] as const;
const TSE = ["TSE", "Cut the payload into segments"] as const;
const RS = ["RS", "Set DD when done"] as const;
const RPS = ["RPS", "Report only once the frame is sent"] as const;
const DEXT = ["DEXT", "An extended descriptor"] as const;
const VLE = ["VLE", "Insert a VLAN tag"] as const;
const IDE = ["IDE", "Delay the interrupt by TIDV"] as const;
const RX_STATUS: Bits = [
  DD,
  EOP,
  ["IXSM", "Ignore the checksum bits"],
  ["VP", "The frame had a VLAN tag"],
  null,
  ["TCPCS", "The TCP or UDP checksum was checked"],
  ["IPCS", "The IP checksum was checked"],
  ["PIF", "It passed only an inexact filter"],
];
const RX_ERRORS: Bits = [
  ["CE", "CRC or alignment error"],
  ["SE", "Symbol error"],
  ["SEQ", "Sequence error"],
  null,
  ["CXE", "Carrier extension error"],
  ["TCPE", "Bad TCP or UDP checksum"],
  ["IPE", "Bad IP checksum"],
  ["RXE", "Data error"],
];
const TX_STATUS: Bits = [DD, ["EC", "Too many collisions"], ["LC", "Late collision"], ["TU", "Underrun"]];
const LEGACY_COMMAND: Bits = [EOP, IFCS, ["IC", "Insert a checksum at CSO"], RS, RPS, DEXT, VLE, IDE];
const DATA_COMMAND: Bits = [EOP, IFCS, TSE, RS, RPS, DEXT, VLE, IDE];
const CONTEXT_COMMAND: Bits = [["TCP", "TCP, not UDP"], ["IP", "IPv4, not IPv6"], TSE, RS, null, DEXT, null, IDE];
const OPTIONS: Bits = [
  ["IXSM", "Insert the IP checksum"],
  ["TXSM", "Insert the TCP or UDP checksum"],
];

export function descriptorFields(ring: Direction, bytes: Uint8Array): { section: string; fields: DescriptorField[] } {
  const field = (name: string, start: number, sizeBytes: number, value: string | number): DescriptorField => ({
    name,
    start,
    end: start + sizeBytes,
    value: String(value),
  });
  const byte = (name: string, at: number) => field(name, at, 1, bytes[at]);
  const word = (name: string, at: number) => field(name, at, 2, littleEndian16(bytes, at));
  const hexWord = (name: string, at: number) => field(name, at, 2, hex(littleEndian16(bytes, at), 4));
  const flags = (name: string, at: number, bits: Bits): DescriptorField => ({
    ...field(name, at, 1, hex(bytes[at], 2)),
    flags: bits.flatMap((bit, place) =>
      bit ? { name: bit[0], meaning: bit[1], isSet: !!((bytes[at] >> place) & 1) } : [],
    ),
  });
  const address = field("Buffer", 0, 8, `0x${viewOf(bytes).getBigUint64(0, true).toString(16).padStart(8, "0")}`);
  const special = hexWord("Special", TxDesc.SPECIAL);
  const status = flags("STA", TxDesc.STA, TX_STATUS);

  switch (formatOf(ring, bytes)) {
    case "receive": {
      const outcome = [flags("Status", 12, RX_STATUS), flags("Errors", 13, RX_ERRORS)];
      return { section: "3.2.3", fields: [address, word("Length", 8), hexWord("Checksum", 10), ...outcome, special] };
    }
    case "legacy": {
      const middle = [
        byte("CSO", TxDesc.CSO),
        flags("CMD", TxDesc.CMD, LEGACY_COMMAND),
        status,
        byte("CSS", TxDesc.CSS),
      ];
      return { section: "3.3.3", fields: [address, word("Length", TxDesc.LENGTH), ...middle, special] };
    }
    case "data": {
      const length = field("DTALEN", TxDesc.LENGTH, 3, lengthIn(ring, bytes));
      const middle = [flags("DCMD", TxDesc.CMD, DATA_COMMAND), status, flags("POPTS", TxDesc.POPTS, OPTIONS)];
      return { section: "3.3.7", fields: [address, length, ...middle, special] };
    }
    case "context":
      return {
        section: "3.3.6",
        fields: [
          ...[byte("IPCSS", TxContext.IPCSS), byte("IPCSO", TxContext.IPCSO), word("IPCSE", TxContext.IPCSE)],
          ...[byte("TUCSS", TxContext.TUCSS), byte("TUCSO", TxContext.TUCSO), word("TUCSE", TxContext.TUCSE)],
          field("PAYLEN", TxContext.PAYLEN, 3, viewOf(bytes).getUint32(TxContext.PAYLEN, true) & 0xfffff),
          ...[flags("TUCMD", TxContext.TUCMD, CONTEXT_COMMAND), flags("STA", TxContext.STA, [DD])],
          ...[byte("HDRLEN", TxContext.HDRLEN), word("MSS", TxContext.MSS)],
        ],
      };
  }
}
