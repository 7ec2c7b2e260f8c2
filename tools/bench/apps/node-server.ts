/** The peer's side of the comparison: plain node:http, on Node and Linux. */

import { createServer, type ServerResponse } from "node:http";
import { GREETING, makeBlock } from "./content.ts";

let block: Uint8Array | undefined;

function download(response: ServerResponse, mib: number): void {
  block ??= makeBlock();
  response.setHeader("content-length", mib * block.length);
  let left = mib;
  const write = (): void => {
    while (left-- > 0) if (!response.write(block)) return;
    response.end();
  };
  response.on("drain", write);
  write();
}

createServer((request, response) => {
  const { url = "" } = request;
  if (url.endsWith("/")) response.end(GREETING);
  else if (request.method === "GET") download(response, Number(url.slice(url.lastIndexOf("/") + 1)));
  else {
    let sizeBytes = 0;
    request.on("data", (chunk: Buffer) => {
      sizeBytes += chunk.length;
    });
    request.on("end", () => response.end(String(sizeBytes)));
  }
}).listen(80, () => console.log("listening on port 80"));
