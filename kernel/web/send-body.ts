/** Feeds a message's body to its connection, no faster than the peer takes it. */
import { IncomingBody } from "../../net/http/incoming-body.ts";
import type { OutgoingBody } from "../../net/http/outgoing-body.ts";
import { defer } from "../loop.ts";
import { toBytes } from "./idl.ts";

export type StreamedContent = IncomingBody | ReadableStream<Uint8Array>;

/** A stream that is always ready would otherwise keep the event loop from its next turn. */
const CHUNKS_PER_TURN = 256;

/** A source that fails aborts `body`, so that the peer cannot take it for whole; `onFault` hears of the app's own. */
export function sendBody(content: StreamedContent, body: OutgoingBody, onFault: (error: unknown) => void): void {
  if (!body.open || body.bodiless) {
    discardBody(content);
    body.end();
  } else if (content instanceof IncomingBody) relay(content, body, onFault);
  else {
    const reader = content.getReader();
    pump(reader, body).catch((error: unknown) => {
      const wasOpen = body.open;
      body.abort(error instanceof Error ? error : new Error("the body's stream failed", { cause: error }));
      reader.cancel(error).catch(ignore);
      if (wasOpen || error instanceof RangeError) onFault(error);
    });
  }
}

/** Tells a body's source that nobody will read it. */
export function discardBody(content: StreamedContent): void {
  if (content instanceof IncomingBody) content.cancel();
  else content.cancel().catch(ignore);
}

/** A source that fails while it is being cancelled has nobody left to tell. */
const ignore = (): void => {};

/** From one connection to another, with no stream, promise or copy of our own in between. */
function relay(source: IncomingBody, body: OutgoingBody, onFault: (error: unknown) => void): void {
  body.onDrain = () => source.resume();
  body.onAbort = () => source.cancel();
  const fail = (error: unknown): void => {
    source.cancel();
    onFault(error);
  };
  source.read({
    onData(bytes, start, end) {
      try {
        if (!body.write(bytes, start, end)) source.pause();
      } catch (error) {
        fail(error);
      }
    },
    onEnd() {
      try {
        body.end();
      } catch (error) {
        fail(error);
      }
    },
    onError: (error) => body.abort(error),
  });
}

async function pump(reader: ReadableStreamDefaultReader<unknown>, body: OutgoingBody): Promise<void> {
  let wake = ignore;
  body.onDrain = () => wake();
  body.onAbort = (error) => {
    reader.cancel(error).catch(ignore);
    wake();
  };
  for (let count = 1; body.open; count++) {
    const { done, value } = await reader.read();
    if (done) return body.end();
    const hasRoom = typeof value === "string" ? body.writeText(value) : body.write(toBytes(value, "a body's chunk"));
    if (body.open && (!hasRoom || count % CHUNKS_PER_TURN === 0)) {
      await new Promise<void>((resolve) => {
        wake = resolve;
        if (hasRoom) defer(resolve);
      });
    }
  }
}
