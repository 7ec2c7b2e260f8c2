/** The Encoding Standard's streams. */
import { encodeText } from "./bytes.ts";
import { TextDecoder } from "./encoding.ts";
import { describeClass } from "./idl.ts";
import * as lazy from "./lazy.ts";

/** The Streams Standard's GenericTransformStream (§9.3.2). */
class TransformPair<Input, Output> {
  readonly #transform: TransformStream<Input, Output>;

  constructor(transformer: Transformer<Input, Output>) {
    const Transform = lazy.streams().TransformStream as unknown as typeof TransformStream;
    this.#transform = new Transform(transformer);
  }

  get readable(): ReadableStream<Output> {
    return this.#transform.readable;
  }

  get writable(): WritableStream<Input> {
    return this.#transform.writable;
  }
}

export class TextEncoderStream extends TransformPair<string, Uint8Array> {
  constructor() {
    /** The first half of a surrogate pair, if a chunk ended with one. */
    let pending = "";
    super({
      transform(chunk, controller) {
        const text = `${pending}${chunk}`;
        pending = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        if (text !== pending) controller.enqueue(encodeText(text.slice(0, text.length - pending.length)));
      },
      flush(controller) {
        if (pending !== "") controller.enqueue(encodeText(pending));
      },
    });
  }

  get encoding(): string {
    return "utf-8";
  }
}

describeClass(TextEncoderStream, "TextEncoderStream", ["encoding"]);

export class TextDecoderStream extends TransformPair<AllowSharedBufferSource, string> {
  readonly #decoder: TextDecoder;

  constructor(label?: string, options?: TextDecoderOptions | null) {
    const decoder = new TextDecoder(label, options);
    const pass = (text: string, controller: TransformStreamDefaultController<string>): void => {
      if (text !== "") controller.enqueue(text);
    };
    super({
      transform: (chunk, controller) => pass(decoder.decode(chunk ?? null, { stream: true }), controller),
      flush: (controller) => pass(decoder.decode(), controller),
    });
    this.#decoder = decoder;
  }

  get encoding(): string {
    return this.#decoder.encoding;
  }

  get fatal(): boolean {
    return this.#decoder.fatal;
  }

  get ignoreBOM(): boolean {
    return this.#decoder.ignoreBOM;
  }
}

describeClass(TextDecoderStream, "TextDecoderStream", ["encoding", "fatal", "ignoreBOM"]);
