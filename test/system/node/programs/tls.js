// tls and https, over loopback.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import https from "node:https";
import net from "node:net";
import { text } from "node:stream/consumers";
import tls from "node:tls";
import { show } from "./show.js";

const host = "127.0.0.1";
const pem = (name) => readFileSync(new URL(`../../../certificates/${name}`, import.meta.url));
const ca = pem("root.crt");
const identity = (name) => ({ cert: pem(`${name}.crt`), key: pem("ec.key") });

for (const name of ["good", "expired", "self-signed", "wrong-name"]) {
  const server = https.createServer(identity(name), (request, response) =>
    response.end(`encrypted: ${request.socket.encrypted}`),
  );
  await once(server.listen(0, host), "listening");
  const get = async (options) =>
    text((await once(https.get(`https://${host}:${server.address().port}/`, options), "response"))[0]);
  await show(`${name}, unchecked`, () => get({ rejectUnauthorized: false }));
  await show(name, () => get({ ca }));
  server.close();
}

const echo = tls.createServer({ ...identity("good"), ALPNProtocols: ["echo"] }, (socket) => socket.pipe(socket));
await once(echo.listen(0, host), "listening");
const direct = tls.connect(echo.address().port, host, { ca, ALPNProtocols: ["other", "echo"] });
await once(direct, "secureConnect");
console.log(direct.authorized, direct.alpnProtocol, direct.getProtocol(), await text(direct.end("direct")));
const plain = net.connect(echo.address().port, host);
await once(plain, "connect");
console.log(await text(tls.connect({ socket: plain, ca, servername: "server.test" }).end("over a socket")));
echo.close();
