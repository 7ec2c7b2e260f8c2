import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";

interface Message {
  readonly event?: string;
  readonly data?: { readonly reason?: string };
  readonly return?: unknown;
}

/** The QEMU Machine Protocol, as far as it is needed: commands whose answers do not matter, and how the guest ended. */
export class Monitor {
  /** Resolves at the first answer, which QEMU gives once it has built the machine and read its files. */
  readonly ready: Promise<void>;
  shutdownReason: string | undefined;

  constructor(private readonly channel: Duplex) {
    this.ready = new Promise((resolve) => {
      const lines = createInterface({ input: channel }).on("error", () => {});
      lines.on("line", (line) => {
        const message = parse(line);
        if (message.return) resolve();
        if (message.event === "SHUTDOWN") this.shutdownReason = message.data?.reason;
      });
    });
    this.execute("qmp_capabilities");
  }

  execute(command: string, args: object = {}): void {
    if (this.channel.writable) this.channel.write(`${JSON.stringify({ execute: command, arguments: args })}\n`);
  }
}

/** A QEMU that is killed may leave half a line. */
function parse(line: string): Message {
  try {
    return JSON.parse(line);
  } catch {
    return {};
  }
}
