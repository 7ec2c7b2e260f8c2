/** The other computer on the cable: it asks the guest for a page, or pings it. */
import type { Clock } from "../../../hw-sim/index.ts";
import { formatAddress } from "../../../net/address.ts";
import { NetError } from "../../../net/errors.ts";
import { ClientConnection, DEFAULT_CLIENT_LIMITS, OutgoingFields } from "../../../net/http/index.ts";
import { portablePrimitives } from "../../../net/primitives.ts";
import type { Gateway } from "../../gateway/index.ts";
import { DISCARD } from "../../gateway/splice.ts";
import type { Answer, Errand } from "./protocol.ts";

const MOST_BODY_BYTES = 2 ** 20;
const HTTP_TIMEOUT_MS = 30_000;
const PING_TIMEOUT_MS = 5000;

const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: "Nothing listens on that port",
  ECONNRESET: "The guest broke off the connection",
  EHOSTUNREACH: "Nothing answers at that address",
  ENETUNREACH: "That address is not on this cable, which is 10.0.2.0/24",
  ETIMEDOUT: "No answer came in time",
};

function explain(error: unknown): string {
  if (error instanceof NetError && error.code in CAUSES) return `${CAUSES[error.code]} (${error.code}).`;
  return error instanceof Error ? error.message : String(error);
}

/** Calls `done` once. The result gives up, after which it is not called. */
export function runErrand(gateway: Gateway, clock: Clock, errand: Errand, done: (answer: Answer) => void): () => void {
  try {
    return errand.kind === "http" ? request(gateway, clock, errand, done) : ping(gateway, errand.address, done);
  } catch (error) {
    done({ kind: "failure", text: explain(error) });
    return () => {};
  }
}

function ping({ stack }: Gateway, address: string, done: (answer: Answer) => void): () => void {
  return stack.ping(address, { timeoutMs: PING_TIMEOUT_MS }, (error, reply) => {
    if (!reply) return done({ kind: "failure", text: explain(error) });
    const text = `${reply.sizeBytes} bytes from ${formatAddress(reply.address)}, TTL ${reply.hopLimit}`;
    done({ kind: "ping", text, elapsedMs: reply.roundTripMs });
  });
}

function request(
  { stack }: Gateway,
  clock: Clock,
  errand: Extract<Errand, { kind: "http" }>,
  done: (answer: Answer) => void,
): () => void {
  const url = new URL(errand.url);
  const startNs = clock.nowNs();
  const socket = stack.tcp.connect({ address: url.hostname, port: Number(url.port || 80), noDelay: true }, DISCARD);
  const context = { timers: stack.timers, primitives: portablePrimitives, limits: DEFAULT_CLIENT_LIMITS };
  const connection = new ClientConnection(context, socket, { onIdle() {}, onGone() {} });
  socket.handler = connection;

  const timer = clock.schedule(HTTP_TIMEOUT_MS * 1e6, () => connection.abort(new NetError("ETIMEDOUT")));
  let isOver = false;
  const finish = (answer?: Answer): void => {
    timer.cancel();
    if (answer && !isOver) done(answer);
    isOver = true;
  };

  const { method } = errand;
  const sent = method === "POST" || method === "PUT" ? new TextEncoder().encode(errand.body) : undefined;
  const fields = new OutgoingFields().add("Host", url.host).add("Connection", "close");
  if (sent) fields.add("Content-Type", "text/plain; charset=utf-8");
  const outgoing = connection.send(
    { method, target: url.pathname + url.search, fields, lengthBytes: sent?.length ?? null },
    {
      onError: (error) => finish({ kind: "failure", text: explain(error) }),
      onResponse({ status, reason, fields }, incoming) {
        const kept = new Uint8Array(MOST_BODY_BYTES);
        let keptBytes = 0;
        const end = (cutShort?: string): void => {
          const [headers, contentType] = [fields.raw(), fields.get("content-type") ?? ""];
          const [body, elapsedMs] = [kept.slice(0, keptBytes), (clock.nowNs() - startNs) / 1e6];
          finish({ kind: "http", status, reason, headers, contentType, body, cutShort, elapsedMs });
        };
        if (!incoming) return end();
        incoming.read({
          onData(bytes, start, stop) {
            const part = bytes.subarray(start, Math.min(stop, start + MOST_BODY_BYTES - keptBytes));
            kept.set(part, keptBytes);
            keptBytes += part.length;
            if (part.length === stop - start) return;
            end("Only the first MiB is kept.");
            incoming.cancel();
          },
          onEnd: () => end(),
          onError: (error) => end(explain(error)),
        });
      },
    },
  );
  if (sent) outgoing.write(sent);
  outgoing.end();
  return () => {
    finish();
    connection.abort(new NetError("ECANCELED"));
  };
}
