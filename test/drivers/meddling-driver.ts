// Our driver, with what it is given tampered with: `meddle=lengths` or `meddle=memory` on the command line.
import e1000 from "barewire/e1000";

const EVERY = 47;

export default {
  ...e1000,
  async start(pci, kernel) {
    const mode = kernel.option("meddle");
    let calls = 0;
    const due = (wanted) => mode === wanted && ++calls % EVERY === 0;
    const blocks = [];

    /** The receive ring is the last block to be allocated, and has 256 descriptors. */
    function spoilLengths() {
      const ring = new DataView(blocks.at(-1).buffer);
      for (let at = 0; at < 256 * 16; at += 16) {
        if (ring.getUint8(at + 12) & 1 && due("lengths")) ring.setUint16(at + 8, [0, 5, 2049, 65535][calls % 4], true);
      }
    }
    const slot = {
      ...pci,
      bars: pci.bars,
      readConfig: pci.readConfig.bind(pci),
      writeConfig: pci.writeConfig.bind(pci),
      mapBar: pci.mapBar.bind(pci),
      onInterrupt: (handler) =>
        pci.onInterrupt(() => {
          if (mode === "lengths") spoilLengths();
          handler();
        }),
    };
    const device = await e1000.start(slot, {
      ...kernel,
      allocateDma: (...size) => blocks[blocks.push(kernel.allocateDma(...size)) - 1],
      pinDma(bytes) {
        if (due("memory")) throw new RangeError("no room to pin");
        return kernel.pinDma(bytes);
      },
    });

    const attach = device.attach.bind(device);
    device.attach = (client) =>
      attach({
        receive(...frame) {
          if (due("memory")) throw new Error("out of memory");
          client.receive(...frame);
        },
        receiveDone: () => client.receiveDone(),
        transmitReady: () => client.transmitReady(),
        linkChanged: (up) => client.linkChanged(up),
      });
    return device;
  },
};
