import { request as httpRequest, type IncomingMessage } from "node:http";
import { type Duplex, Readable } from "node:stream";
import { chunkReader, type Wait } from "./connection.ts";

const STATUSES_WITHOUT_BODY: readonly number[] = [204, 205, 304];

/**
 * `fetch` over a connection of its own, which `connect` makes. Node's HTTP client does the talking, so the guest's
 * server is judged by a parser that we did not write.
 */
export async function fetchOver(connect: () => Promise<Duplex>, wait: Wait, url: URL, init: RequestInit) {
  const request = new Request(url, { duplex: "half", ...init } as RequestInit);
  const name = `${request.method} ${url.pathname}${url.search}`;
  const isStreamed = Symbol.asyncIterator in Object(init.body);
  const whole = request.body && !isStreamed ? Buffer.from(await request.arrayBuffer()) : undefined;
  const headers: Record<string, string> = { host: url.host, ...Object.fromEntries(request.headers) };
  if (whole) headers["content-length"] ??= String(whole.length);

  const stream = await connect();
  // Node frees a connection that could be used again, and then no longer listens to it.
  stream.on("free", () => stream.end().resume()).on("error", () => {});
  const outgoing = httpRequest({
    createConnection: () => stream,
    method: request.method,
    path: url.pathname + url.search,
    headers: { connection: "keep-alive", ...headers },
    signal: init.signal ?? undefined,
  });
  const answered = new Promise<IncomingMessage>((resolve, reject) =>
    outgoing.on("response", resolve).on("error", reject),
  );
  if (request.body && isStreamed) {
    Readable.from(request.body)
      .on("error", (error) => outgoing.destroy(error))
      .pipe(outgoing);
  } else outgoing.end(whole);

  const incoming = await wait(answered, `the response to ${name}`).catch((error) => {
    stream.destroy();
    throw error;
  });
  const { statusCode: status = 0, statusMessage: statusText, rawHeaders } = incoming;
  const hasBody = request.method !== "HEAD" && !STATUSES_WITHOUT_BODY.includes(status);
  const body = hasBody ? bodyOf(incoming, wait, `more of the response to ${name}`) : null;
  if (!hasBody) incoming.resume();
  const response = new Response(body, { status, statusText });
  for (let at = 0; at < rawHeaders.length; at += 2) response.headers.append(rawHeaders[at], rawHeaders[at + 1]);
  return response;
}

/** It reads only when asked to, since each read lets time pass. */
function bodyOf(incoming: IncomingMessage, wait: Wait, what: string): ReadableStream<Uint8Array> {
  const nextChunk = chunkReader(incoming, wait);
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const chunk = await nextChunk(what);
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    },
    cancel: () => void incoming.destroy(),
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}
