// The test kit. docs/testing.md is its manual.

export type { Finding } from "../../hw-sim/index.ts";
export { type CapturedFrame, decodePacket, type Packet, readCapture } from "../capture/index.ts";
export type { MachineExit, MachineKind } from "../machines/index.ts";
export type { BareDriver } from "./bare-driver.ts";
export { type BootOptions, boot } from "./boot.ts";
export type { Connection } from "./connection.ts";
export { DriverBench } from "./driver-bench.ts";
export type { Frame, FrameMatch } from "./frame-log.ts";
export { frames } from "./frames.ts";
export type { Guest } from "./guest.ts";
export { closeAll, Network } from "./network.ts";
export type { GuestOptions, NetworkOptions, WaitOptions } from "./options.ts";
export type { DriverProgram, Program } from "./program.ts";
