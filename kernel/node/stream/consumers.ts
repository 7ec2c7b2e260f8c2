import { Buffer } from "node:buffer";
import { type Data, toBuffer } from "../internal/bytes.ts";

type Source = AsyncIterable<Data>;

export async function buffer(stream: Source): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of stream) chunks.push(toBuffer(chunk));
  return Buffer.concat(chunks);
}

export const arrayBuffer = async (stream: Source): Promise<ArrayBuffer> => new Uint8Array(await buffer(stream)).buffer;
export const blob = async (stream: Source): Promise<Blob> => new Blob([await arrayBuffer(stream)]);
export const text = async (stream: Source): Promise<string> => new TextDecoder().decode(await buffer(stream));
export const json = async (stream: Source): Promise<unknown> => JSON.parse(await text(stream));
