import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { openTap } from "../../../tools/gateway/cables/tap.ts";
import { eventually, LiveHost } from "./live-host.ts";

export const LINUX_PARTNERS = ["root", "/dev/net/tun", "ip", "nstat", "ss", "sysctl", "ping", "socat"];

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin`, LC_ALL: "C" };
let count = 0;
const uniqueName = () => `bwn${process.pid}x${count++}`;

/** A Linux host of the test's own, with no way out. It goes when the test ends. */
export class Namespace {
  readonly name = uniqueName();
  private readonly children = new Set<ReturnType<typeof spawn>>();

  constructor(
    private readonly t,
    settings: Record<string, number> = {},
  ) {
    execFileSync("ip", ["netns", "add", this.name], { env });
    t.teardown(() => {
      for (const { pid } of this.children) process.kill(-pid, "SIGKILL");
      execFileSync("ip", ["netns", "delete", this.name], { env });
    });
    const all = Object.entries({ "net.ipv6.conf.default.accept_dad": 0, ...settings });
    this.now("sysctl", "-q", ...all.map(([name, value]) => `${name}=${value}`));
    this.ip("link set lo up");
  }

  /** Runs a quick command, and gives its output. */
  now = (...command: string[]) =>
    execFileSync("ip", ["netns", "exec", this.name, ...command], { env, encoding: "utf8" });

  ip(...lines: string[]): void {
    execFileSync("ip", ["-n", this.name, "-batch", "-"], { env, input: lines.join("\n") });
  }

  /** Starts a command in a process group of its own. */
  start(...command: string[]) {
    const child = spawn("ip", ["netns", "exec", this.name, "timeout", "900", ...command], { env, detached: true });
    this.children.add(child);
    child.on("exit", () => this.children.delete(child));
    return child;
  }

  /** Runs a command to its end, and gives its output. Rejects if it fails. */
  async run(command: string, input?: Uint8Array): Promise<Buffer> {
    const child = this.start(...command.split(" "));
    const [output, errors] = [[], []];
    child.stdout.on("data", (chunk) => output.push(chunk));
    child.stderr.on("data", (chunk) => errors.push(chunk));
    child.stdin.on("error", () => {}).end(input);
    const [status] = await once(child, "close");
    if (status !== 0)
      throw new Error(`${command}: status ${status}\n${errors.join("")}${output.join("").slice(0, 2000)}`);
    return Buffer.concat(output);
  }

  /** Starts socat as a server on `port`, for both IP versions. */
  async serve(protocol: "tcp" | "udp", port: number, action: string): Promise<void> {
    const address = `${protocol === "tcp" ? "TCP6-LISTEN" : "UDP6-RECVFROM"}:${port},ipv6only=0,fork`;
    // Past PIPE_BUF, a write to its own pipe could block an echoing socat for ever.
    this.start("socat", "-t", "600", "-b", protocol === "tcp" && action === "PIPE" ? "4096" : "65536", address, action);
    await this.listens(protocol, port);
  }

  listens = (protocol: string, port: number) =>
    eventually(`${protocol} port ${port}`, () => this.now("ss", "-Hln", `--${protocol}`, `sport = ${port}`));

  /** Cables our stack to this host's `tap0`, which gets `addresses`. */
  async plug(addresses: string[], options): Promise<LiveHost> {
    const name = uniqueName();
    const tap = await openTap(name, () => {});
    this.t.teardown(() => tap.close());
    execFileSync("ip", ["link", "set", "dev", name, "netns", this.name], { env });
    this.ip(
      `link set dev ${name} name tap0 txqueuelen 5000 up`,
      ...addresses.map((own) => `address add ${own} dev tap0`),
    );
    return new LiveHost(this.t, tap.port, options);
  }

  /** The kernel's counters, by `nstat`'s names. */
  counters(): Record<string, number> {
    return JSON.parse(this.now("nstat", "-azsj")).kernel;
  }

  /** The counters of packets that Linux found fault with, where they are not zero. */
  get faults() {
    const isFault = /CsumErrors|InHdrErrors|InTruncatedPkts|TcpInErrs|InUnknownProtos|TCPDSACKIgnoredDubious/;
    return Object.entries(this.counters()).filter(([name, value]) => isFault.test(name) && value > 0);
  }
}
