/** What has been typed and not yet read by the guest. Typists wait for their turn, which is what bounds it. */
export class TypedInput {
  private readonly chunks: { bytes: Uint8Array; taken: () => void }[] = [];
  private offset = 0;

  get isEmpty(): boolean {
    return this.chunks.length === 0;
  }

  add(bytes: Uint8Array): Promise<void> {
    return new Promise((taken) => this.chunks.push({ bytes, taken }));
  }

  /** The next byte, or -1. */
  take(): number {
    if (this.isEmpty) return -1;
    const { bytes, taken } = this.chunks[0];
    const byte = bytes[this.offset++];
    if (this.offset === bytes.length) {
      this.offset = 0;
      this.chunks.shift();
      taken();
    }
    return byte;
  }

  discard(): void {
    for (const { taken } of this.chunks.splice(0)) taken();
  }
}
