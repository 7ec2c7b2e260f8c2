/** The tool's own voice. Standard output is the guest's. */
export function say(message: string): void {
  process.stderr.write(`barewire: ${message}\n`);
}
