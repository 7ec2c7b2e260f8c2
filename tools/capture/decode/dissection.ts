import { formatAddress, formatMac, readIpv6 } from "../../../net/address.ts";

export type FieldValue = number | string | boolean;

/** A named part of a frame: `bytes[start, end)`. */
export interface Field {
  /** As in a Wireshark display filter, such as `tcp.dstport`. */
  readonly name: string;
  readonly label: string;
  readonly value: FieldValue;
  /** The value for people. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  readonly children: readonly Field[];
}

/** One protocol's header. */
export interface Layer {
  /** As in a Wireshark display filter, such as `tcp`. */
  readonly name: string;
  readonly label: string;
  readonly start: number;
  readonly end: number;
  readonly fields: readonly Field[];
}

/** A decoded Ethernet frame. */
export interface Packet {
  readonly bytes: Uint8Array;
  /** One line, free of control characters. */
  readonly summary: string;
  readonly layers: readonly Layer[];
  /** The first value of each field by its name, and `true` under the name of each layer. */
  readonly fields: Readonly<Record<string, FieldValue | undefined>>;
  /** Bad checksums, impossible lengths and the like. */
  readonly problems: readonly string[];
}

type Writable<T> = { -readonly [Key in keyof T]: T[Key] };
type OpenField = Writable<Field> & { children: Field[] };

/** Names for a field's values, or a way to print them. */
export type Format = Readonly<Record<number, string>> | ((value: number) => string);

export const hex = (value: number): string => `0x${value.toString(16).padStart(value > 0xffff ? 8 : 4, "0")}`;

/** Ends decoding: nothing after this point of the frame can be trusted. */
export class Malformed extends Error {}

/** A packet while it is being decoded. Offsets given to its methods count from the start of the current layer. */
export class Dissection {
  summary = "";
  readonly layers: (Writable<Layer> & { fields: Field[] })[] = [];
  readonly fields: Record<string, FieldValue> = {};
  readonly problems: string[] = [];
  /** Where the current layer starts, and where the innermost packet ends. */
  start = 0;
  end: number;
  private readonly view: DataView;
  private lastField: OpenField | undefined;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.end = bytes.length;
  }

  get leftBytes(): number {
    return this.end - this.start;
  }

  /** Starts a layer at `start`. */
  layer(name: string, label: string): void {
    this.layers.push({ name, label, start: this.start, end: this.start, fields: [] });
    this.fields[name] = true;
  }

  /** Ends the packet `sizeBytes` after the layer's start, as a length field says. False if the frame ends sooner. */
  limit(sizeBytes: number, what: string): boolean {
    const whole = sizeBytes <= this.leftBytes;
    if (whole) this.end = this.start + sizeBytes;
    else this.problems.push(`${what} is ${sizeBytes}, and ${this.leftBytes} bytes are there`);
    return whole;
  }

  /** A big-endian number, which becomes no field. */
  read(offset: number, sizeBytes: number): number {
    return this.slice(offset, sizeBytes).reduce((value, byte) => value * 256 + byte, 0);
  }

  slice(offset: number, sizeBytes: number): Uint8Array {
    if (offset + sizeBytes > this.leftBytes) throw new Malformed(`${this.layers.at(-1)?.label} is cut short`);
    return this.bytes.subarray(this.start + offset, this.start + offset + sizeBytes);
  }

  /** Bytes as text that is safe on a terminal. */
  printable(offset: number, sizeBytes: number): string {
    const spell = (byte: number) =>
      byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `\\x${byte.toString(16).padStart(2, "0")}`;
    return Array.from(this.slice(offset, sizeBytes), spell).join("");
  }

  add<Value extends FieldValue>(name: string, label: string, offset: number, sizeBytes: number, value: Value): Value {
    const layer = this.layers[this.layers.length - 1];
    const start = this.start + offset;
    this.slice(offset, sizeBytes);
    this.lastField = { name, label, value, text: String(value), start, end: start + sizeBytes, children: [] };
    layer.fields.push(this.lastField);
    layer.end = Math.max(layer.end, start + sizeBytes);
    this.fields[name] ??= value;
    return value;
  }

  number(name: string, label: string, offset: number, sizeBytes: number, format?: Format): number {
    const value = this.add(name, label, offset, sizeBytes, this.read(offset, sizeBytes));
    if (typeof format === "function") this.describe(format(value));
    else if (format?.[value]) this.describe(`${format[value]} (${sizeBytes === 1 ? value : hex(value)})`);
    return value;
  }

  /** Replaces the text of the last field. */
  describe(text: string): void {
    if (this.lastField) this.lastField.text = text;
  }

  /** Adds a part to the last field. */
  part<Value extends FieldValue>(name: string, label: string, value: Value): Value {
    const parent = this.lastField;
    parent?.children.push({ ...parent, name, label, value, text: String(value), children: [] });
    this.fields[name] ??= value;
    return value;
  }

  mac(name: string, label: string, offset: number): string {
    return this.add(name, label, offset, 6, formatMac(this.slice(offset, 6)));
  }

  ipv4(name: string, label: string, offset: number): string {
    return this.add(name, label, offset, 4, formatAddress(this.read(offset, 4) | 0));
  }

  ipv6(name: string, label: string, offset: number): string {
    this.slice(offset, 16);
    return this.add(name, label, offset, 16, formatAddress(readIpv6(this.view, this.start + offset)));
  }

  /** The ones' complement sum of part of the layer (RFC 1071). */
  sum(offset: number, sizeBytes: number): number {
    return this.slice(offset, sizeBytes).reduce((sum, byte, index) => sum + (index & 1 ? byte : byte << 8), 0);
  }

  /** Adds the checksum field at `offset`. `sum` covers all that it protects, or is undefined if some of that is missing. */
  checksum(offset: number, sum: number | undefined): void {
    const { name, label } = this.layers[this.layers.length - 1];
    const value = this.number(`${name}.checksum`, "Checksum", offset, 2, hex);
    if (sum === undefined || sum % 0xffff === 0) return;
    const right = hex(0xffff - ((sum - value) % 0xffff));
    this.describe(`${hex(value)}, should be ${right}`);
    this.problems.push(`bad ${label} checksum ${hex(value)}, should be ${right}`);
  }
}
