import t from "tap";
import { barewire } from "../command.ts";

/** What is typed, and the end of what the guest prints for it. */
const SESSION = [
  ["1 + 1\r\n", "2"],
  ["_ * 2\n", "4"],
  ["const { a, b: [c] } = { a: 'é', b: [await Promise.resolve(3)] }\r", "undefined"],
  ["{ a, c }\r", "{ a: 'é', c: 3 }"],
  ["function twice(n) {\rreturn n * 2\r}\r", "... }\nundefined"],
  ["class Box { size = twice(c) }; new Box()\r", "Box { size: 6 }"],
  ["Promise.resolve(1) instanceof Promise\r", "true"],
  ["JSON.parse('[1,,]').x\r", /Uncaught SyntaxError: .*/],
  ["1 +* 2\r", "Uncaught SyntaxError: Unexpected token (1:3)"],
  ["13\x1b[D2\x01-\x05x\x7f\r", "-123"],
  ["\x1b[A\x1b[H\x1b[3~\r", "123"],
  ["twi\t(4)\r", "8"],
  ["pci.find((f) => f.deviceId === 0x100e)\r", /00:\w\w\.0.*8086:100e.*/],
  ["(regs.STATUS & 2) === 2\r", "true"],
  ["regs.VET = 0x88a8; hex(regs.VET)\r", "'0x000088a8'"],
  ["regs\r", /CTRL {3}0x[\s\S]*TDT {4}0x\w{8}/],
  ["JSON.stringify(interfaces).includes('10.0.2.15')\r", "true"],
  ["typeof await barewire.ping('10.0.2.2')\r", "'object'"],
  [".help\r", /registersOf[\s\S]*driver\./],
];

for (const machine of process.env.MACHINES?.split(",") ?? ["sim"]) {
  await t.test(`the REPL, on ${machine}`, async (t) => {
    const run = barewire(t, ["run", "--machine", machine, "--net", "isolated"]);
    const answer = async (typed) => {
      run.stdout = "";
      run.child.stdin.write(typed);
      await run.waitFor("stdout", /\n> $/);
      return run.stdout.replaceAll("\r", "").slice(0, -"\n> ".length);
    };
    await run.waitFor("stdout", /\n> $/);
    for (const [typed, expected] of SESSION) {
      const shown = await answer(typed);
      if (typeof expected === "string")
        t.equal(shown.slice(-expected.length - 1), `\n${expected}`, JSON.stringify(typed));
      else t.match(shown, expected, JSON.stringify(typed));
    }

    run.child.stdin.write("console.log('wait' + 'ing'); await new Promise(() => {})\r");
    await run.waitFor("stdout", /waiting\r?\n/);
    t.equal(await answer("\x03"), "^C", "Ctrl-C gives up a wait");
    run.child.stdin.write("setTimeout(() => null.x)\r");
    await run.waitFor("stdout", /Uncaught TypeError/);
    run.child.stdin.write("'still here'\r.exit\r");
    t.match(await run.ended, { status: 0, stdout: /\n'still here'/ }, "an uncaught error does not end it");
  });
}
