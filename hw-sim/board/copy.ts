/** Up to two descriptors, a loop beats making a view to copy from. */
const SHORT_BYTES = 32;

/** One DMA transfer. The ranges must not overlap. */
export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): void {
  if (end - start === source.length) target.set(source, at);
  else if (end - start > SHORT_BYTES) target.set(source.subarray(start, end), at);
  else for (let from = start, to = at; from < end; from++, to++) target[to] = source[from];
}
