/** What an image and its connections take. */

import { statSync } from "node:fs";
import type { Socket } from "node:net";
import { idleConnections, load } from "./clients.ts";
import type { QemuServer, ServerImage } from "./qemu-server.ts";
import { alternate, type Effort, pick, report } from "./samples.ts";
import { withServers } from "./versus-linux.ts";

const SMALL_MEMORY_MIB = 16;
const IDLE_COUNTS = [10_000, 100];

export async function compareSizes(smallest: ServerImage, peer: ServerImage, effort: Effort): Promise<void> {
  const megabytes = ({ kernel, initrd }: ServerImage): number =>
    (statSync(kernel).size + (initrd ? statSync(initrd).size : 0)) / 1e6;
  report("Image, MB", "lower", { [smallest.name]: [megabytes(smallest)], [peer.name]: [megabytes(peer)] });
  const serve = async (servers: QemuServer[]): Promise<void> => {
    const loads = await alternate(1, servers, (server) => load(server, effort.loadSeconds));
    report(
      `Requests a second in ${SMALL_MEMORY_MIB} MiB`,
      "higher",
      pick(loads, (one) => one.requestsPerSecond),
    );
  };
  await withServers([smallest], "user", serve, SMALL_MEMORY_MIB);
}

/** Over TAP, since user networking itself looks at every socket in each turn. */
export function compareIdleConnections(image: ServerImage, effort: Effort): Promise<void> {
  const images = IDLE_COUNTS.map((count) => ({ ...image, name: `${count.toLocaleString("en")} idle connections` }));
  return withServers(images, "tap", async (servers) => {
    const heapBytes = async (server: QemuServer) => Number(await (await fetch(server.url("/memory"))).text());
    const emptyBytes = await heapBytes(servers[0]);
    const sockets: Socket[] = [];
    try {
      for (const [index, server] of servers.entries())
        sockets.push(...(await idleConnections(server, IDLE_COUNTS[index])));
      const eachBytes = ((await heapBytes(servers[0])) - emptyBytes) / IDLE_COUNTS[0];
      const loads = await alternate(effort.rounds, servers, (server) => load(server, effort.loadSeconds));
      if (sockets.some((socket) => socket.destroyed)) throw new Error("the guest dropped an idle connection");
      report(
        "Cost of a request, µs",
        "lower",
        pick(loads, (one) => 1e6 / one.requestsPerSecond),
      );
      report("Memory for each idle connection, bytes", "lower", { [image.name]: [eachBytes] });
    } finally {
      for (const socket of sockets) socket.destroy();
    }
  });
}
