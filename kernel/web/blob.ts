/** The File API's `Blob` and `File`, held in memory. */
import { concat, copyOf, decodeText, encodeText, type OwnBytes } from "./bytes.ts";
import { describeClass, toScalarText, viewOf } from "./idl.ts";
import * as lazy from "./lazy.ts";

/** A blob's own bytes, which must not be changed. */
export let bytesOfBlob: (blob: Blob) => Uint8Array;
/** A blob that keeps `bytes` without copying them. */
export let blobOf: (bytes: Uint8Array, type?: string) => Blob;

function partBytes(part: unknown): Uint8Array {
  return part instanceof Blob ? bytesOfBlob(part) : (viewOf(part) ?? encodeText(`${part}`));
}

export class Blob {
  #bytes: Uint8Array;
  readonly #type: string;

  constructor(parts: Iterable<unknown> = [], options?: BlobPropertyBag | null) {
    if (typeof parts !== "object" || !parts?.[Symbol.iterator]) throw new TypeError("a blob's parts must be a list");
    const list = [...parts];
    this.#bytes = list.length === 1 && list[0] instanceof Blob ? list[0].#bytes : concat(list.map(partBytes));
    const type = options?.type === undefined ? "" : `${options.type}`;
    this.#type = /[^ -~]/.test(type) ? "" : type.toLowerCase();
  }

  get size(): number {
    return this.#bytes.length;
  }

  get type(): string {
    return this.#type;
  }

  slice(start?: number, end?: number, type?: string): Blob {
    return blobOf(this.#bytes.subarray(start, end), type);
  }

  async text(): Promise<string> {
    return decodeText(this.#bytes);
  }

  async bytes(): Promise<OwnBytes> {
    return copyOf(this.#bytes);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return copyOf(this.#bytes).buffer;
  }

  stream(): ReadableStream<Uint8Array> {
    return lazy.bodyStream().streamOf(this.#bytes);
  }

  static {
    bytesOfBlob = (blob) => blob.#bytes;
    blobOf = (bytes, type) => {
      const blob = new Blob([], { type });
      blob.#bytes = bytes;
      return blob;
    };
  }
}

describeClass(Blob, "Blob", ["size", "type"]);

export class File extends Blob {
  readonly #name: string;
  readonly #modifiedMs: number;

  constructor(parts: Iterable<unknown>, name: string, options?: FilePropertyBag | null) {
    if (name === undefined) throw new TypeError("a file needs its parts and a name");
    super(parts, options);
    this.#name = toScalarText(name);
    this.#modifiedMs = options?.lastModified === undefined ? Date.now() : Number(options.lastModified) || 0;
  }

  get name(): string {
    return this.#name;
  }

  get lastModified(): number {
    return this.#modifiedMs;
  }
}

describeClass(File, "File", ["size", "type", "name", "lastModified"]);
