import type { DeviceClient } from "../../net/device.ts";
import type { Card } from "./card.ts";

/** IEEE 802's EtherType for local experiments. */
const ETHER_TYPE = [0x88, 0xb5];
const SIZES = [60, 61, 127, 256, 511, 590, 1024, 1514];
const RETRY_MS = 10;
/** Long enough for QEMU, which loses looped frames in the second after RCTL is written. */
const TIMEOUT_MS = 3000;

/** Sends frames to a card in loopback (§15.1.3). It proves both rings, DMA in both directions, the MAC and the PHY. */
export async function testLoopback({ chip, mac, receiver, transmitter }: Card): Promise<void> {
  const sizes = SIZES.filter((size) => size <= chip.maxFrameBytes);
  const missing = new Set(sizes);
  const header = [...mac, ...mac, ...ETHER_TYPE];
  const pattern = (size: number): Uint8Array => new Uint8Array(size).map((_, at) => header[at] ?? at * 37 + size);

  const checker: DeviceClient = {
    receive(bytes, _view, start, end) {
      if (header.some((byte, at) => bytes[start + at] !== byte)) return; // From the wire, before the loop closed.
      const wrong = pattern(end - start).findIndex((byte, at) => bytes[start + at] !== byte);
      if (wrong >= 0)
        throw chip.error(`self-test failed: byte ${wrong} of a ${end - start}-byte frame came back changed`);
      missing.delete(end - start);
    },
    receiveDone() {},
    transmitReady() {},
    linkChanged() {},
  };

  for (let waitedMs = 0; missing.size > 0; waitedMs += RETRY_MS) {
    if (waitedMs >= TIMEOUT_MS) {
      throw chip.error(`self-test failed: ${missing.size} of ${sizes.length} frames did not come back from loopback`);
    }
    for (const size of missing) {
      const start = transmitter.reserve(size);
      if (start < 0) break;
      transmitter.ring.frames.set(pattern(size), start);
      transmitter.commit(size);
    }
    transmitter.flush();
    await chip.kernel.sleep(RETRY_MS);
    receiver.drain(checker, receiver.ring.count);
  }
  chip.log("self-test passed");
}
