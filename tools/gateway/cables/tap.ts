import { createInterface } from "node:readline";
import { UserError } from "../../errors.ts";
import { FIRST_CHANNEL, findProgram, TetheredProcess } from "../../machines/tethered.ts";
import { HOST_LOOPBACK } from "../addresses.ts";
import { DatagramPort } from "./datagram.ts";
import type { Notify, Uplink } from "./uplink.ts";

const START_TIMEOUT_MS = 30_000;
const LARGEST_FRAME_BYTES = 65_000;
const RECEIVE_BUFFER_BYTES = 4 * 2 ** 20;

/** Node cannot open a TAP device, so socat does, and passes each frame on as a datagram over loopback. */
export async function openTap(name: string, notify: Notify): Promise<Uplink> {
  const failure = (cause: string) => new UserError(`cannot open the TAP device ${name}: ${cause}`);
  const program = findProgram("socat");
  if (!program) throw failure("socat is not installed; get it with apt install socat or dnf install socat");
  const port = await DatagramPort.bind({ address: HOST_LOOPBACK, port: 0 });
  const command = [
    ...[program, "-d", "-d", "-b", String(LARGEST_FRAME_BYTES)],
    `TUN,tun-name=${name},tun-type=tap,iff-no-pi,iff-up`,
    `UDP4-CONNECT:${HOST_LOOPBACK}:${port.local.port},rcvbuf=${RECEIVE_BUFFER_BYTES}`,
  ];
  const socat = new TetheredProcess("/bin/sh", ["-c", `exec "$@" 2>&${FIRST_CHANNEL}`, "socat", ...command], 1);
  let closed = false;
  const close = (): void => {
    closed = true;
    socat.kill();
    port.close();
  };

  let complaint = "socat has ended";
  const timer = setTimeout(() => socat.kill(), START_TIMEOUT_MS);
  const started = await new Promise<boolean>((resolve) => {
    // Its log tells which port it sends from, and when it is ready.
    createInterface(socat.channels[0]).on("line", (line) => {
      const localPort = /connected from local address .*:(\d+)$/.exec(line)?.[1];
      if (localPort) port.peer = { address: HOST_LOOPBACK, port: Number(localPort) };
      complaint = /\] E (.*)/.exec(line)?.[1] ?? complaint;
      if (line.includes("starting data transfer loop")) resolve(true);
    });
    socat.ended.then(() => resolve(false));
  });
  clearTimeout(timer);
  if (!started) {
    close();
    throw failure(explain(complaint));
  }
  socat.ended.then(() => closed || notify(`lost the TAP device ${name}: ${explain(complaint)}`));
  return { port, close };
}

function explain(complaint: string): string {
  if (/not permitted|Permission denied/.test(complaint)) return "permission denied; it takes root or CAP_NET_ADMIN";
  if (/busy/.test(complaint)) return "another program has it open";
  if (/TUNSETIFF.*Invalid argument/.test(complaint)) return "a device of that name exists, and is no TAP device";
  if (/bad state|Bad address|Input\/output error/.test(complaint)) return "it was taken down or removed";
  return complaint;
}
