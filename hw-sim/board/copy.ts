/** Up to a few descriptors, a loop beats making a view to copy from. */
const SHORT_BYTES = 64;

/** One DMA transfer. The ranges must not overlap. */
export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): void {
  if (end - start > SHORT_BYTES) target.set(source.subarray(start, end), at);
  else for (let index = 0; index < end - start; index++) target[at + index] = source[start + index];
}
