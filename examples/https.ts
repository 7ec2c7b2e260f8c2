// Put cert.pem and key.pem in a folder named tls, then:
//   barewire run https.ts --assets tls -p 8443:443
import { readFileSync } from "node:fs";

export default {
  tls: { cert: readFileSync("tls/cert.pem"), key: readFileSync("tls/key.pem") },
  fetch: (request: Request): Response => new Response(`You asked for ${request.url}\n`),
};
