import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { extname } from "node:path";
import { UserError } from "../errors.ts";
import type { Files } from "./site.ts";

export const USUAL_PORT = 8254;

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".txt": "text/plain; charset=utf-8",
  ".js": "text/javascript",
  ".css": "text/css",
  ".json": "application/json",
  ".wasm": "application/wasm",
  ".woff2": "font/woff2",
};

/** Any other name may be a web site's, which has pointed it here to read the image and its variables. */
const LOCAL_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** Serves `site` on loopback. With no `port` it takes the usual one, or else any. */
export async function serveSite(site: Files, port?: number): Promise<Server> {
  const server = createServer(({ method, url = "/", headers }, response) => {
    const refuse = (status: number, text: string): void =>
      void response.writeHead(status, { "content-type": TYPES[".txt"], allow: "GET, HEAD" }).end(`${text}\n`);
    const path = url.slice(1).replace(/\?.*/, "") || "index.html";
    const bytes = site.get(path);
    if (!LOCAL_HOST.test(headers.host ?? "")) return refuse(403, "The workbench answers only as localhost.");
    if (method !== "GET" && method !== "HEAD") return refuse(405, "The workbench is static files.");
    if (!bytes) return refuse(404, "Not found");
    response.writeHead(200, {
      "content-type": TYPES[extname(path)] ?? "application/octet-stream",
      "content-length": bytes.length,
      "cache-control": path.startsWith("assets/") ? "max-age=31536000, immutable" : "no-cache",
      "x-content-type-options": "nosniff",
    });
    response.end(bytes);
  });
  const listen = (wanted: number) => once(server.listen(wanted, "127.0.0.1"), "listening");
  await listen(port ?? USUAL_PORT).catch(({ code, message }: NodeJS.ErrnoException) => {
    if (port === undefined) return listen(0);
    const cause = { EADDRINUSE: "it is in use", EACCES: "permission denied" }[code ?? ""] ?? message;
    throw new UserError(`cannot listen on port ${port}: ${cause}; name another with --port`);
  });
  return server;
}
