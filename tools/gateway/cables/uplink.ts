import type { EthernetPort } from "../../../hw-sim/index.ts";

/** What is at the far end of a machine's cable. */
export interface Uplink {
  readonly port: EthernetPort;
  close(): void;
}

/** Gets news for the user that ends nothing, such as a lost peer. */
export type Notify = (message: string) => void;
