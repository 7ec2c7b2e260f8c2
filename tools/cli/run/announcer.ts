import { UserError } from "../../errors.ts";
import type { OpenNetwork } from "../../gateway/network.ts";
import type { Machine } from "../../machines/index.ts";
import { say } from "../messages.ts";

const USUAL_HOST_PORT = 8080;
const ANY_FREE_PORT = 0;
const LISTENING = /^listening on (https?):\/\/([\d.]+|\[[\da-f:.]+\]):([1-9]\d{0,4})\/?\r?$/;
const LOOPBACK = /^127\.|^\[::1\]$/;
const LONGEST_LINE = 200;
/** The guest decides when a port of the host is opened, so it must not open many. */
const MOST_AUTOMATIC_PORTS = 8;

/** Tells the user where on the host a guest's server can be reached, and publishes its port if no port was named. */
export class Announcer {
  /** Ports that were published here, by the guest's. They stay the same when the guest boots again. */
  private readonly automatic = new Map<number, Promise<number>>();

  constructor(private readonly network: OpenNetwork) {
    for (const { protocol, address, port, guestPort } of network.published) {
      say(`${hostName(address)}:${port} leads to the guest's ${protocol.toUpperCase()} port ${guestPort}`);
    }
  }

  attach(machine: Machine): void {
    let line = "";
    machine.onConsole((bytes) => {
      const lines = (line + Buffer.from(bytes).toString("latin1")).split("\n");
      line = (lines.pop() as string).slice(0, LONGEST_LINE);
      for (const whole of lines) {
        const [, scheme, address, port] = LISTENING.exec(whole) ?? [];
        if (!scheme || Number(port) > 0xffff) continue;
        if (LOOPBACK.test(address))
          say(`only the guest itself can reach ${address}:${port}; listen on 0.0.0.0 instead`);
        else this.announce(scheme, Number(port)).catch(report);
      }
    });
  }

  private async announce(scheme: string, guestPort: number): Promise<void> {
    const { published } = this.network;
    if (published.length === 0) {
      const port = await this.publish(guestPort);
      if (port) say(`serving on ${scheme}://localhost:${port}`);
      return;
    }
    const leading = published.filter((each) => each.protocol === "tcp" && each.guestPort === guestPort);
    for (const { address, port } of leading) say(`serving on ${scheme}://${hostName(address)}:${port}`);
    if (leading.length === 0)
      say(`the guest's port ${guestPort} is not published; add -p ${USUAL_HOST_PORT}:${guestPort}`);
  }

  private publish(guestPort: number): Promise<number> | undefined {
    const { network, automatic } = this;
    const publish = network.publish?.bind(network);
    if (publish && !automatic.has(guestPort) && automatic.size < MOST_AUTOMATIC_PORTS) {
      const on = async (port: number): Promise<number> => (await publish({ protocol: "tcp", port, guestPort })).port;
      automatic.set(
        guestPort,
        on(USUAL_HOST_PORT).catch(() => on(ANY_FREE_PORT)),
      );
    }
    return automatic.get(guestPort);
  }
}

function hostName(address: string): string {
  if (["127.0.0.1", "0.0.0.0", "::"].includes(address)) return "localhost";
  return address.includes(":") ? `[${address}]` : address;
}

function report(error: unknown): void {
  if (!(error instanceof UserError)) throw error;
  say(error.message);
}
