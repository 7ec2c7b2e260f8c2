// The system tests of what apps see, on the machines that `npm test` leaves out.
import { need } from "./partners.ts";

need("qemu-system-i386");

for (const [name, machines] of [
  ["repl", "v86,qemu"],
  ["sources", "qemu"],
  ["web-apis", "qemu"],
]) {
  process.env.MACHINES = machines;
  await import(`../system/${name}.test.ts`);
}
