export { VirtualClock } from "./clock.ts";
export type { AccessSize, Bus, Clock, ClockEvent, PciTarget } from "./host.ts";
export { seededRandom } from "./random.ts";
export { WallClock } from "./wall-clock.ts";
export { Cable, type CableOptions, type CableTap, type Impairments } from "./wire/cable.ts";
export { frameCheckSequence } from "./wire/fcs.ts";
export type { EthernetPort, FrameDamage, Link, LinkAbilities, LinkMode } from "./wire/port.ts";
export { Switch, type SwitchOptions } from "./wire/switch.ts";
