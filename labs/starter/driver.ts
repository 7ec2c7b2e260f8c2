// Your driver for Intel's 8254x. Each lab's handout says what goes where; begin with handouts/1-find-the-card.md.
// The methods are a suggestion. The grader sees only the default export, and what the card sees.

import type {
  DeviceCapabilities,
  DeviceClient,
  Driver,
  Kernel,
  NetDevice,
  PciFunction,
  Registers,
  TransmitOptions,
} from "barewire/e1000";

/** Lab 1: is this PCI function a card that we can drive? */
function matches(_pci: PciFunction): boolean {
  return false;
}

class Card implements NetDevice {
  readonly mac = new Uint8Array(6);
  readonly mtu = 1500;
  readonly capabilities: DeviceCapabilities = {};
  linkUp = false;
  transmitMemory = new Uint8Array(0);

  /** The card's registers, once `connect` has mapped them. */
  registers!: Registers;
  /** The network stack, once it has attached. */
  client: DeviceClient | undefined;

  constructor(
    readonly pci: PciFunction,
    readonly kernel: Kernel,
  ) {}

  async start(): Promise<void> {
    this.connect();
    this.reset();
    this.readAddress();
    this.startLink();
    this.startTransmit();
    this.startReceive();
  }

  attach(client: DeviceClient): void {
    this.client = client;
    // Lab 2: have the kernel call poll(). Lab 5: use interrupts instead.
  }

  /** Looks for all that may have happened since the last look. */
  poll(): void {
    this.checkLink();
    this.reclaim();
    this.drain();
  }

  // Lab 1: find the card.

  connect(): void {}

  // Lab 2: wake it.

  reset(): void {}

  readAddress(): void {}

  startLink(): void {}

  checkLink(): void {}

  // Lab 3: transmit.

  startTransmit(): void {}

  reserve(_sizeBytes: number): number {
    return -1;
  }

  commit(_sizeBytes: number, _options?: TransmitOptions): void {}

  flush(): void {}

  reclaim(): void {}

  // Lab 4: receive.

  startReceive(): void {}

  drain(): void {}
}

export default {
  name: "my e1000",
  matches,
  async start(pci, kernel) {
    const card = new Card(pci, kernel);
    await card.start();
    return card;
  },
} satisfies Driver;
