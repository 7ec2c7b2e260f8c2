export type { Field, FieldValue, Layer, Packet } from "./decode/dissection.ts";
export { decodePacket } from "./decode/index.ts";
export type { CapturedFrame } from "./input.ts";
export { PcapWriter } from "./pcap.ts";
export { readCapture } from "./read.ts";
