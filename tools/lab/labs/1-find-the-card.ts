import { PciCommand, PciConfig } from "../../../drivers/e1000/map/index.ts";
import { hex } from "../../../hw-sim/bytes.ts";
import { idsOf, unmatched } from "../core/bench.ts";
import type { Lab } from "../core/lab.ts";

const INTEL = 0x8086;
const OURS = [0x100e, 0x100f, 0x1076];
const STRANGERS: readonly (readonly [vendorId: number, deviceId: number, what: string])[] = [
  [INTEL, 0x1237, "Intel's 440FX host bridge"],
  [INTEL, 0x1229, "Intel's 82557, a network card of another family"],
  [0x10ec, 0x8139, "Realtek's RTL8139"],
];

export const findTheCard: Lab = {
  number: 1,
  title: "Find the card",
  handout: "1-find-the-card.md",
  tests: [
    {
      id: "1.match",
      title: "claims the three cards, and nothing else",
      points: 5,
      section: "5.2",
      hint: "A device id means something only together with its vendor id. Compare both.",
      *run(bench) {
        yield* bench.load();
        for (const deviceId of new Set([bench.pci.deviceId, ...OURS])) {
          const pci = { ...bench.pci, deviceId };
          if (!(yield* bench.matches(pci))) bench.fail(unmatched(pci));
        }
        const namesake = [bench.dice.between(0x1000, 0x7fff), bench.dice.pick(OURS), "another maker's device"] as const;
        for (const [vendorId, deviceId, what] of [...STRANGERS, namesake]) {
          const pci = { ...bench.pci, vendorId, deviceId };
          const claimed = yield* bench.matches(pci);
          bench.expect(!claimed, `matches(pci) is false for ${what}`, `it is true for ${idsOf(pci)}`);
        }
      },
    },
    {
      id: "1.command",
      title: "turns on memory decoding and bus mastering",
      points: 5,
      section: "4.1",
      hint: "Read the 16-bit command register, set bits 1 and 2, and write it back.",
      *run(bench) {
        const before = bench.card.peekConfig(PciConfig.COMMAND, 2);
        yield* bench.start();
        const command = bench.card.peekConfig(PciConfig.COMMAND, 2);
        const saw = `the PCI command register went from ${hex(before, 4)} to ${hex(command, 4)}`;
        bench.expect((command & PciCommand.MEMORY) !== 0, "memory decoding (bit 1) is on", saw);
        bench.expect((command & PciCommand.BUS_MASTER) !== 0, "bus mastering (bit 2) is on", saw);
        bench.expect((command & before) === before, "the bits that firmware set are still set", saw);
      },
    },
    {
      id: "1.location",
      title: "reports where firmware put the card",
      points: 5,
      section: "4.1",
      hint: "The BAR and the interrupt line differ from machine to machine. Read both from configuration space.",
      setups: [
        { part: "82540em", interruptLines: [3, 5, 7, 9] },
        { part: "82545em", interruptLines: [10, 11, 14, 15] },
      ],
      *run(bench) {
        const { card, variation } = bench;
        const bar = card.peekConfig(PciConfig.BAR0, 4);
        yield* bench.start();
        const [barNow, line] = [card.peekConfig(PciConfig.BAR0, 4), card.peekConfig(PciConfig.INTERRUPT_LINE, 1)];
        bench.expect(
          barNow === bar && line === variation.interruptLine,
          `BAR0 stays ${hex(bar, 8)} and the interrupt line ${variation.interruptLine}`,
          `they are now ${hex(barNow, 8)} and ${line}`,
        );
        const wanted = `registers at ${hex(variation.barAddress, 8)}, interrupt line ${line}`;
        if (bench.log.some((text) => new RegExp(`${wanted}\\b`, "i").test(text))) return;
        const nearest = bench.log.find((text) => /registers/i.test(text)) ?? bench.log.at(-1);
        const signed =
          "In JavaScript, & | and << give a negative number when bit 31 is set. Make it unsigned with >>> 0.";
        bench.fail({
          expected: `kernel.log gets a line with "${wanted}"`,
          saw: nearest === undefined ? "nothing was logged" : `it got "${nearest}"`,
          hint: nearest?.includes("0x-") ? signed : undefined,
        });
      },
    },
    {
      id: "1.answer",
      title: "reads a register, and gives up on a card that is gone",
      points: 5,
      section: "13.4.2",
      hint: "Map BAR0 and read STATUS. When nothing answers, a read gives 0xffffffff (not -1): throw an Error then.",
      setups: [{}, { faulty: true }],
      *run(bench) {
        if (!bench.setup.faulty) {
          yield* bench.start();
          return bench.expect(bench.counts.reads > 0, "start() reads a register", "the card saw no read");
        }
        bench.beforeAccess = () => bench.card.faults.inject("surprise-removal");
        const thrown = yield* bench.tryStart();
        bench.expect(thrown !== undefined, "start() throws if every register reads 0xffffffff", "it succeeded");
      },
    },
  ],
};
