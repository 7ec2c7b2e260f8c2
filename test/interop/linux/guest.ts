import { startMachine } from "../../../tools/machines/index.ts";
import { debianLinux } from "./debian.ts";

/** The rest only makes the emulated boot shorter. */
export const LINUX_COMMAND_LINE = "console=ttyS0 panic=-1 quiet mitigations=off cryptomgr.notests init_on_alloc=0";

const TIMEOUT_MS = 240_000;

/** Debian's Linux on a machine, with a shell on its console. The interfaces are eth0 and up, in the order of `ports`. */
export class LinuxGuest {
  console = "";

  /** Takes `startMachine`'s options. Plug cables into `machine.ports` at once, and then await `ready`. */
  static async start(t, options = {}) {
    const { kernel, initrd } = debianLinux();
    const machine = await startMachine({ image: kernel, initrd, commandLine: LINUX_COMMAND_LINE, ...options });
    t.teardown(() => machine.stop());
    return new LinuxGuest(machine);
  }

  constructor(machine) {
    this.machine = machine;
    machine.onConsole((bytes) => {
      this.console += Buffer.from(bytes).toString("latin1");
    });
  }

  ready() {
    return this.waitFor(/Linux is ready\n/, 0);
  }

  /** Runs one line of shell, and gives its status and output. */
  async attempt(line) {
    const from = this.console.length;
    await this.machine.type(`${line}\n`);
    const [, output, status] = await this.waitFor(/^(.*?)\[status (\d+)\]\n/s, from, line);
    return { status: Number(status), output };
  }

  /** The output of a line that must succeed. */
  async run(line) {
    const { status, output } = await this.attempt(line);
    if (status !== 0) throw new Error(`\`${line}\` ended with ${status}:\n${output}`);
    return output;
  }

  /** Waits for a condition in shell to hold, for 30 s of the guest's time at most. */
  until(condition) {
    return this.run(`for i in $(seq 300); do ${condition} && exit; usleep 100000; done; exit 1`);
  }

  waitFor(pattern, from, what = "the boot") {
    return new Promise((resolve, reject) => {
      const fail = (why) => reject(new Error(`${why} during ${what}; the console ends:\n${this.console.slice(-2000)}`));
      const timer = setTimeout(fail, TIMEOUT_MS, "timed out").unref();
      const look = () => {
        const match = pattern.exec(this.console.slice(from));
        if (!match) return;
        clearTimeout(timer);
        stopListening();
        resolve(match);
      };
      const stopListening = this.machine.onConsole(look);
      this.machine.exited.then((exit) => fail(`the machine ended (${exit.message ?? exit.cause})`));
      look();
    });
  }
}
