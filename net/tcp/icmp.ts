import type { PathError } from "../transport.ts";
import { terminate } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { toPosition } from "./sequence.ts";
import { Pending, State } from "./state.ts";

/** An ICMP error about a connection (RFC 9293 §3.9.2.2), with the defences of RFC 5927. */
export function receivePathError(tcb: Connection, error: PathError): void {
  const { tcp } = tcb;
  // §4.1: it must quote something that is in flight.
  const position = toPosition(error.sequence, tcb.iss, tcb.sndUna);
  if (position < tcb.sndUna || position >= tcb.sndNxt) {
    tcp.ip.counters.drop("tcp.implausibleIcmp");
  } else if (error.code === "EMSGSIZE") {
    tcb.path.lowerMtu(error.mtu);
    tcp.scheduleOutput(tcb);
  } else if (tcb.state < State.Established) {
    // Even a soft error ends a handshake, so that the caller can try another address (RFC 5461 §4).
    terminate(tcb, error.code);
  } else {
    // §5.2: even a hard error does not end a connection. The user hears of it (MUST-47), and it names the cause of a time-out.
    tcb.softError = error.code;
    tcp.notify(tcb, Pending.SoftError);
  }
}
