// One image on QEMU's models and boards, and by each way that a real machine would load it.
import { dirname } from "node:path";
import t from "tap";
import { Running } from "../command.ts";
import { BODY, buildEchoImages, echo, testOffloads } from "../driver-suite.ts";
import { need } from "./partners.ts";
import { freePort } from "./plain-qemu.ts";

need("qemu-system-i386", "grub-mkrescue", "xorriso", "/usr/lib/ipxe/qemu/pxe-e1000.rom");

const { elf, iso } = await buildEchoImages();
const KERNEL = ["-kernel", elf];
const card = (model = "e1000", more = "") => ["-device", `${model},netdev=n0${more}`];

/** Boots plain QEMU with a user network for each card, and has the guest echo over each. */
async function serves(t, args, { networks = 1, more = "" } = {}) {
  const ports = await Promise.all(Array.from({ length: networks }, freePort));
  const backends = ports.flatMap((port, index) => [
    "-netdev",
    `user,id=n${index},net=10.0.${2 + index}.0/24,restrict=on,hostfwd=tcp:127.0.0.1:${port}-:80${more}`,
  ]);
  const qemu = new Running(t, ["qemu-system-i386", "-display", "none", "-serial", "stdio", ...backends, ...args]);
  await qemu.waitFor("stdout", /listening on/);
  for (const index of ports.keys()) await qemu.waitFor("stdout", new RegExp(`eth${index}: address 10`));
  const servers = ports.map((port) => ({ fetch: (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init) }));
  const counters = await Promise.all(servers.map((server) => echo(t, server, BODY.subarray(0, 1_000_000))));
  t.equal(counters[0].resets, 0);
  return { qemu, counters };
}

for (const board of ["pc", "q35"]) {
  for (const model of ["e1000", "e1000-82544gc", "e1000-82545em"]) {
    t.test(`${model} on ${board}`, (t) => serves(t, ["-M", board, ...KERNEL, ...card(model)]));
  }
}

t.test("behind two PCI bridges", async (t) => {
  const bridges = ["pci-bridge,id=b1,chassis_nr=1", "pci-bridge,id=b2,chassis_nr=2,bus=b1,addr=1"];
  const args = [...bridges.flatMap((bridge) => ["-device", bridge]), ...card("e1000", ",bus=b2,addr=5")];
  const { qemu } = await serves(t, [...KERNEL, "-append", "e1000.debug=on", ...args]);
  t.match(qemu.stdout, "e1000 02:05.0");
});

t.test("two cards on one interrupt line", async (t) => {
  // Slots four apart have the same PIRQ.
  const cards = [...card("e1000", ",addr=3"), "-device", "e1000-82545em,netdev=n1,addr=7"];
  const { counters } = await serves(t, [...KERNEL, ...cards], { networks: 2 });
  t.ok(counters[0].spuriousInterrupts > 0, "the first card's handler saw the second card's interrupts");
});

t.test("from the ISO as a CD", (t) => serves(t, ["-cdrom", iso, "-boot", "d", ...card()]));

t.test("from the ISO as a USB stick", (t) => {
  const stick = ["-drive", `if=none,id=stick,format=raw,readonly=on,file=${iso}`];
  return serves(t, ["-device", "usb-ehci", ...stick, "-device", "usb-storage,drive=stick,bootindex=0", ...card()]);
});

t.test("loaded by iPXE, which has had the card first", (t) =>
  serves(t, ["-boot", "n", ...card("e1000", ",romfile=/usr/lib/ipxe/qemu/pxe-e1000.rom")], {
    more: `,tftp=${dirname(elf)},bootfile=app.elf`,
  }),
);

testOffloads(t, { machine: "qemu" }, ["rxcsum"]);
