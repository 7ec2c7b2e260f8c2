import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { boot } from "barewire/testing";
import { LINUX_BUILD_TOOLS } from "../../../tools/bench/linux/initramfs.ts";
import { LINUX_COMMAND_LINE, linuxShell, READY } from "../../../tools/bench/linux/shell.ts";
import { takePort } from "../../command.ts";

export const SEABIOS = "/usr/share/seabios/bios.bin";
export const IPXE = "/usr/lib/ipxe/ipxe.lkrn";
/** Arguments for `need`. */
export const LINUX_PARTNERS = [...LINUX_BUILD_TOOLS, SEABIOS];

export const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");

/** Boots Debian's Linux with the test kit's `options`. Its interfaces are eth0 and up, in the order of the cables. */
export async function bootLinux(t, options = {}, words = "") {
  const defaults = { t, append: `${LINUX_COMMAND_LINE} ${words}`, outbound: "loopback", timeoutMs: 300_000 };
  const guest = await boot(linuxShell(), { ...defaults, ...options });
  await guest.waitFor(`${READY}\n`);
  return new Shell(guest);
}

class Shell {
  constructor(guest) {
    this.guest = guest;
  }

  /** Runs one line, and gives its status and output. */
  async attempt(line) {
    this.guest.type(`${line}\n`);
    const [, output, status] = await this.guest.waitFor(/^(.*?)\[status (\d+)\]\n/s);
    return { status: Number(status), output };
  }

  /** The output of a line that must succeed. */
  async run(line) {
    const { status, output } = await this.attempt(line);
    if (status !== 0) throw new Error(`\`${line}\` ended with ${status}:\n${output}\n${this.guest.report()}`);
    return output;
  }

  /** Waits for a condition to hold, for a minute at most. */
  until(condition) {
    return this.run(`for i in $(seq 600); do ${condition} && exit; usleep 100000; done; exit 1`);
  }

  carrier(name, level) {
    return this.until(`grep -q ${level} /sys/class/net/${name}/carrier`);
  }

  async up(name, address) {
    await this.run(`ip link set ${name} up && ip addr add ${address}/24 dev ${name}`);
    await this.carrier(name, 1);
  }

  down(name) {
    return this.run(`ip addr flush dev ${name} && ip link set ${name} down`);
  }

  /** `ethtool -S`, by name. */
  async counters(name) {
    const lines = (await this.run(`ethtool -S ${name}`)).matchAll(/(\w+): (\d+)/g);
    return Object.fromEntries([...lines].map(([, counter, value]) => [counter, Number(value)]));
  }
}

/** A server on the host, which a guest reaches at `url`. It gives `body` for a GET, and the MD5 of what is posted. */
export async function bulkServer(t, sizeBytes) {
  const body = randomBytes(sizeBytes);
  const server = createServer(async (request, response) => {
    response.end(request.method === "GET" ? body : md5(Buffer.concat(await request.toArray())));
  });
  const port = await takePort(t, server);
  return { body, port, url: `http://10.0.2.2:${port}/` };
}
