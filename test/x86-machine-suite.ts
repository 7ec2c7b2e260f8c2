// What both x86 machines do with someone else's kernel.
import { setTimeout as sleep } from "node:timers/promises";
import { startMachine } from "../tools/machines/index.ts";
import * as k from "./tiny-kernels.ts";

/** Starts a machine that the test stops, and gathers its console in `text`. */
export async function started(t, options) {
  const machine = await startMachine(options);
  t.teardown(() => machine.stop());
  const run = { machine, text: "" };
  machine.onConsole((bytes) => {
    run.text += Buffer.from(bytes).toString("latin1");
  });
  return run;
}

export async function finished(t, options) {
  const run = await started(t, options);
  const exit = await run.machine.exited;
  return { ...exit, text: run.text };
}

export function x86MachineSuite(t, machine) {
  const boot = (t, code, options = {}) =>
    finished(t, { machine, image: k.tinyKernel(...code), memoryMib: 16, ...options });

  t.test("all output comes before the exit, whose status keeps all eight bits", async (t) => {
    t.same(await boot(t, [k.print("last words"), k.exit(200)]), { status: 200, cause: "exit", text: "last words" });
  });

  t.test("port 0xF4 ends it too", async (t) => {
    t.has(await boot(t, [k.exit(7, 0xf4)]), { status: 7, cause: "exit" });
  });

  t.test("a reset ends it", async (t) => {
    t.has(await boot(t, [k.RESET]), { status: 1, cause: "reset" });
  });

  t.test("a triple fault ends it, with a message", async (t) => {
    const { status, message } = await boot(t, [k.TRIPLE_FAULT]);
    t.not(status, 0);
    t.match(message, /^the guest/);
  });

  t.test("the kernel gets its command line, its module and the size of memory", async (t) => {
    const commandLine = 'a=1,2 "b c" $HOME';
    const code = [k.PRINT_COMMAND_LINE, k.print("|"), k.PRINT_MODULE, k.EXIT_WITH_MEMORY];
    const { status, text } = await boot(t, code, { commandLine, initrd: Buffer.from("module\0"), memoryMib: 80 });
    t.ok(text.endsWith(`${commandLine}|module`), text);
    t.ok(status === 79 || status === 78, "all above the first MiB, less what a BIOS keeps");
  });

  t.test("the card is the part asked for, in the slot asked for", async (t) => {
    const { status } = await boot(t, [k.exitWithDeviceId(9)], { cards: [{ part: "82545em", slot: 9 }] });
    t.equal(status, 0x0f);
  });

  t.test("typed input arrives whole and in order, though it is far more than the UART holds", async (t) => {
    const run = await started(t, { machine, image: k.tinyKernel(k.ECHO) });
    const input = `${Array.from({ length: 300 }, (_, index) => index).join(" ")}q`;
    await run.machine.type(input);
    await run.machine.exited;
    t.equal(run.text, input);
  });

  t.test("a debug port's bytes go to its listener", async (t) => {
    const bytes = [];
    await boot(t, [k.out(0xe9, 1), k.out(0xe9, 255), k.exit(0)], {
      debugPorts: new Map([[0xe9, (b) => bytes.push(b)]]),
    });
    t.same(bytes, [1, 255]);
  });

  t.test("a paused machine does nothing until it is resumed", async (t) => {
    const run = await started(t, { machine, image: k.tinyKernel(k.print("x"), k.exit(0)), paused: true });
    await sleep(200);
    t.equal(run.text, "");
    run.machine.resume();
    await run.machine.exited;
    t.equal(run.text, "x");
  });

  t.test("a guest that loops can be stopped, more than once", async (t) => {
    const run = await started(t, { machine, image: k.tinyKernel(k.print("x"), k.SPIN) });
    await new Promise((printed) => run.machine.onConsole(printed));
    t.same(await run.machine.stop(), { status: 0, cause: "stop" });
    t.same(await run.machine.stop(), { status: 0, cause: "stop" });
    await run.machine.type("ignored");
  });
}
