import type { EthernetPort, FrameDamage, Link } from "../../hw-sim/index.ts";

/** Stands in for a port at the end of a cable, so that a test can put frames of its own on that cable. */
export class Jack implements EthernetPort {
  link: Link | undefined;

  constructor(private readonly port: EthernetPort) {}

  connect(link: Link | undefined): void {
    this.link = link;
    this.port.connect(link);
  }

  receive(frame: Uint8Array, damage?: FrameDamage): void {
    this.port.receive(frame, damage);
  }

  partnerChanged(): void {
    this.port.partnerChanged?.();
  }
}
