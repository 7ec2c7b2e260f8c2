// A plain node:http server. It answers with what it was sent.
//
//   barewire run node-http.ts
import { createHash } from "node:crypto";
import { createServer } from "node:http";

const server = createServer(async (request, response) => {
  const hash = createHash("sha256");
  for await (const chunk of request) hash.update(chunk);
  response.writeHead(200, { "Content-Type": "application/json" });
  response.end(JSON.stringify({ method: request.method, url: request.url, sha256: hash.digest("hex") }));
});

server.listen(Number(process.env.PORT ?? 80));
