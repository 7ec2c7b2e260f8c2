// An echo server (RFC 862) on TCP and UDP:
//
//     barewire run examples/echo.ts -p 7007:7 -p 7007:7/udp
//     nc 127.0.0.1 7007
import { listen, listenDatagram } from "barewire";

async function echoConnections(): Promise<void> {
  for await (const conn of listen({ port: 7 })) {
    const { hostname, port } = conn.remoteAddr;
    // The pipe reads no faster than the peer takes the echo, so no peer can fill the memory.
    conn.readable.pipeTo(conn.writable).catch((error) => console.log(`${hostname}:${port}: ${error.message}`));
  }
}

async function echoDatagrams(): Promise<void> {
  const socket = listenDatagram({ port: 7 });
  for await (const [data, sender] of socket) {
    // Answering another well-known service could start an exchange that never ends.
    if (sender.port >= 1024) await socket.send(data, sender).catch((error) => console.log(error.message));
  }
}

echoConnections();
echoDatagrams();
console.log("echoing on port 7");
