import type { StreamHandler } from "../../net/tcp/socket.ts";
import type { RelayStream } from "./host.ts";

export const DISCARD: StreamHandler = {
  onData: (_bytes, start, end) => end - start,
  onEnd() {},
  onDrain() {},
  onClose() {},
};

/**
 * Joins two streams, with back-pressure and half-close both ways. A failure of either resets the other, so that a cut
 * transfer never looks whole. `onDone` is called once both have closed.
 */
export function splice(a: RelayStream, b: RelayStream, onDone: () => void): void {
  let open = 2;
  const forward = (from: RelayStream, to: RelayStream): StreamHandler => ({
    onData(bytes, start, end) {
      if (!to.write(bytes, start, end)) from.pause();
      return end - start;
    },
    onEnd: () => to.end(),
    onDrain: () => to.resume(),
    onClose(error) {
      if (error) to.abort();
      else {
        to.end();
        to.resume();
      }
      if (--open === 0) onDone();
    },
  });
  a.handler = forward(a, b);
  b.handler = forward(b, a);
  a.resume();
  b.resume();
}
