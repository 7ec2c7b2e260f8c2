/** Barewire's side of the comparison. */

import { GREETING, makeBlock } from "./content.ts";

let block: Uint8Array<ArrayBuffer> | undefined;

function download(mib: number): Response {
  block ??= makeBlock();
  let left = mib;
  const body = new ReadableStream({ pull: (stream) => (left-- > 0 ? stream.enqueue(block) : stream.close()) });
  return new Response(body, { headers: { "content-length": String(mib * block.length) } });
}

async function upload(body: ReadableStream<Uint8Array>): Promise<Response> {
  let sizeBytes = 0;
  for await (const chunk of body) sizeBytes += chunk.length;
  return new Response(String(sizeBytes));
}

export default {
  // Idle connections must outlast the measurement.
  limits: { keepAliveTimeoutMs: 3_600_000 },
  fetch(request: Request): Response | Promise<Response> {
    const { url } = request;
    if (url.endsWith("/")) return new Response(GREETING);
    if (url.endsWith("/memory")) return new Response(String(process.memoryUsage().heapUsed));
    return request.body ? upload(request.body) : download(Number(url.slice(url.lastIndexOf("/") + 1)));
  },
};
