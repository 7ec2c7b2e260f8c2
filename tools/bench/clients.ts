/** The loads. Each fails if a server answers wrongly, so that no figure stands for broken work. */

import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { promisify } from "node:util";
import { GREETING, makeBlock } from "./apps/content.ts";
import type { QemuServer } from "./qemu-server.ts";

const RETRY_MS = 20;
/** An attempt that was made too early is given up, since its SYN's back-off would outlast the next attempt. */
const ATTEMPT_MS = 400;
const PATIENCE_MS = 300_000;
const BLOCK = Buffer.from(makeBlock().buffer);

const requestHead = (method: string, path: string, lines = ""): string =>
  `${method} ${path} HTTP/1.1\r\nHost: bench\r\n${lines}\r\n`;

/** Calls `onGreeted` if the server answers, and leaves the connection open. */
function askForGreeting({ host, port }: QemuServer, onGreeted: () => void): Socket {
  let text = "";
  const socket = connect({ host, port }).on("data", (chunk) => {
    text += chunk;
    if (text.startsWith("HTTP/1.1 200 ") && text.endsWith(`\r\n\r\n${GREETING}`)) onGreeted();
  });
  socket.write(requestHead("GET", "/"));
  return socket;
}

/** Knocks until the server answers, and gives the time of that. */
export async function firstResponse(server: QemuServer): Promise<number> {
  const attempts = new Set<Socket>();
  let knocking: NodeJS.Timeout | undefined;
  try {
    return await new Promise<number>((resolve, reject) => {
      server.listening.catch(reject);
      knocking = setInterval(() => {
        if (performance.now() > server.startMs + PATIENCE_MS) reject(new Error(`${server.name} does not answer`));
        const socket = askForGreeting(server, () => resolve(performance.now()));
        attempts.add(socket.on("error", () => {}).on("close", () => attempts.delete(socket)));
        // A server's first answer can be slow. Once it listens, every attempt is heard out.
        const timer = setTimeout(() => socket.destroy(), ATTEMPT_MS).unref();
        server.listening.then(() => clearTimeout(timer), reject);
      }, RETRY_MS);
    });
  } finally {
    clearInterval(knocking);
    for (const socket of attempts) socket.destroy();
  }
}

/** Connections that have each been answered once. One that the server drops is `destroyed`. */
export async function idleConnections(server: QemuServer, count: number): Promise<Socket[]> {
  const sockets: Socket[] = [];
  const openMore = async (): Promise<void> => {
    while (sockets.length < count) {
      await new Promise<void>((resolve, reject) => sockets.push(askForGreeting(server, resolve).on("error", reject)));
    }
  };
  await Promise.all(Array.from({ length: 16 }, openMore));
  return sockets;
}

export interface Load {
  readonly requestsPerSecond: number;
  readonly p99Ms: number;
}

/** `wrk -t1 -c16`. While a server warms up, it may be slow enough for wrk to time out. */
export async function load(server: QemuServer, seconds: number): Promise<Load> {
  const args = ["-t1", "-c16", `-d${seconds}s`, "--timeout", "60s", "--latency", server.url("/")];
  const { stdout } = await promisify(execFile)("wrk", args);
  const greeting = await (await fetch(server.url("/"))).text();
  if (greeting !== GREETING) throw new Error(`${server.name} answered ${JSON.stringify(greeting)}`);
  return parseWrk(stdout);
}

export function parseWrk(output: string): Load {
  const rate = /^Requests\/sec:\s+([\d.]+)/m.exec(output);
  const p99 = /^\s+99%\s+([\d.]+)(us|ms|s)/m.exec(output);
  if (!rate || !p99 || /Non-2xx|Socket errors/.test(output)) throw new Error(`some requests failed:\n${output}`);
  return { requestsPerSecond: Number(rate[1]), p99Ms: Number(p99[1]) * ({ us: 1e-3, s: 1e3 }[p99[2]] ?? 1) };
}

/** Sends `parts`, and hands over the response's body piece by piece. Gives the seconds that all of that took. */
async function exchange(
  { name, host, port }: QemuServer,
  parts: readonly (string | Buffer)[],
  onBody: (bytes: Buffer) => void,
): Promise<number> {
  const startMs = performance.now();
  const socket = connect({ host, port }).setTimeout(PATIENCE_MS, () => socket.destroy(new Error(`${name} stalled`)));
  let head: Buffer | undefined = Buffer.alloc(0);
  socket.on("data", (chunk: Buffer) => {
    if (!head) return onBody(chunk);
    head = Buffer.concat([head, chunk]);
    const end = head.indexOf("\r\n\r\n");
    if (end < 0) return;
    onBody(head.subarray(end + 4));
    head = undefined;
  });
  for (const part of parts) socket.write(part);
  await once(socket, "close");
  return (performance.now() - startMs) / 1000;
}

/** In MB/s. Every byte is compared. */
export async function download(server: QemuServer, mib: number): Promise<number> {
  let sizeBytes = 0;
  let whole = true;
  const seconds = await exchange(server, [requestHead("GET", `/${mib}`, "Connection: close\r\n")], (bytes) => {
    for (let from = 0; from < bytes.length; ) {
      const at = sizeBytes % BLOCK.length;
      const count = Math.min(bytes.length - from, BLOCK.length - at);
      whole &&= BLOCK.compare(bytes, from, from + count, at, at + count) === 0;
      from += count;
      sizeBytes += count;
    }
  });
  if (!whole || sizeBytes !== mib * BLOCK.length) throw new Error(`${server.name} sent ${sizeBytes} wrong bytes`);
  return sizeBytes / 1e6 / seconds;
}

/** In MB/s. The server says how many bytes it got. */
export async function upload(server: QemuServer, mib: number): Promise<number> {
  const sizeBytes = mib * BLOCK.length;
  const head = requestHead("POST", "/upload", `Content-Length: ${sizeBytes}\r\nConnection: close\r\n`);
  let answer = "";
  const seconds = await exchange(server, [head, ...Array<Buffer>(mib).fill(BLOCK)], (bytes) => {
    answer += bytes;
  });
  if (answer !== String(sizeBytes)) throw new Error(`${server.name} got ${answer} of ${sizeBytes} bytes`);
  return sizeBytes / 1e6 / seconds;
}
