import { RxDesc, TxCmd, TxContext, TxDesc, TxWord } from "../../drivers/e1000/map/index.ts";
import { hex, viewOf } from "../../hw-sim/bytes.ts";
import type { Direction } from "../../hw-sim/events.ts";

// The names of each byte's bits, from the lowest up (Tables 3-2, 3-3, 3-10, 3-11, 3-18 and 3-20, and §3.3.6.1).
const RX_STATUS = ["DD", "EOP", "IXSM", "VP", "", "TCPCS", "IPCS", "PIF"];
const RX_ERRORS = ["CE", "SE", "SEQ", "", "CXE", "TCPE", "IPE", "RXE"];
const LEGACY_COMMAND = ["EOP", "IFCS", "IC", "RS", "RPS", "", "VLE", "IDE"];
const DATA_COMMAND = ["EOP", "IFCS", "TSE", "RS", "RPS", "", "VLE", "IDE"];
const CONTEXT_COMMAND = ["TCP", "IP", "TSE", "RS", "", "", "", "IDE"];
const TX_STATUS = ["DD", "EC", "LC", "TU"];
const OPTIONS = ["IXSM", "TXSM"];

const bitsOf = (byte: number, names: readonly string[]): string[] =>
  names.filter((name, bit) => name && byte & (1 << bit));

/** A descriptor's fields on one line. Before its write-back, a receive descriptor is only an address. */
export function describeDescriptor(ring: Direction, bytes: Uint8Array, writtenBack: boolean): string {
  const view = viewOf(bytes);
  const u16 = (offset: number): number => view.getUint16(offset, true);
  const buffer = `buffer=0x${view.getBigUint64(0, true).toString(16).padStart(8, "0")}`;
  const special = u16(RxDesc.SPECIAL) === 0 ? [] : [`special=${hex(u16(RxDesc.SPECIAL), 4)}`];
  if (ring === "receive") {
    const flags = [...bitsOf(bytes[RxDesc.STATUS], RX_STATUS), ...bitsOf(bytes[RxDesc.ERRORS], RX_ERRORS)];
    return (writtenBack ? [buffer, `length=${u16(RxDesc.LENGTH)}`, ...flags, ...special] : [buffer, ...flags]).join(
      " ",
    );
  }

  const command = bytes[TxDesc.CMD];
  const status = bitsOf(bytes[TxDesc.STA], TX_STATUS);
  if (!(command & TxCmd.DEXT)) {
    const sums = command & TxCmd.IC ? [`CSS=${bytes[TxDesc.CSS]}`, `CSO=${bytes[TxDesc.CSO]}`] : [];
    return [
      "legacy",
      buffer,
      `length=${u16(TxDesc.LENGTH)}`,
      ...bitsOf(command, LEGACY_COMMAND),
      ...sums,
      ...special,
      ...status,
    ].join(" ");
  }
  const word = view.getUint32(TxDesc.LENGTH, true);
  const length = word & TxWord.LENGTH_MASK;
  if ((word & TxWord.DTYP_MASK) !== TxWord.DTYP_CONTEXT) {
    const flags = [...bitsOf(command, DATA_COMMAND), ...bitsOf(bytes[TxDesc.POPTS], OPTIONS)];
    return ["data", buffer, `length=${length}`, ...flags, ...special, ...status].join(" ");
  }
  return [
    `context IPCSS=${bytes[TxContext.IPCSS]} IPCSO=${bytes[TxContext.IPCSO]} IPCSE=${u16(TxContext.IPCSE)}`,
    `TUCSS=${bytes[TxContext.TUCSS]} TUCSO=${bytes[TxContext.TUCSO]} TUCSE=${u16(TxContext.TUCSE)}`,
    ...(command & TxCmd.TSE ? [`PAYLEN=${length} HDRLEN=${bytes[TxContext.HDRLEN]} MSS=${u16(TxContext.MSS)}`] : []),
    ...bitsOf(command, CONTEXT_COMMAND),
    ...status,
  ].join(" ");
}
