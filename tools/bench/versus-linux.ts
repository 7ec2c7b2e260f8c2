/** Barewire against Linux on QEMU. The guests that wait their turn are idle. */

import { download, firstResponse, load, upload } from "./clients.ts";
import { QemuServer, type ServerImage, type Wiring } from "./qemu-server.ts";
import { alternate, type Effort, pick, report } from "./samples.ts";

const WIRING_NAMES = { user: "user networking", tap: "TAP" };

export async function compareBoots(images: readonly ServerImage[], { rounds }: Effort): Promise<void> {
  const boots = await alternate(rounds, images, async (image) => {
    const server = await QemuServer.start(image, "user");
    try {
      const answeredMs = (await firstResponse(server)) - server.startMs;
      return { answeredMs, listeningMs: (await server.listening) - server.startMs };
    } finally {
      await server.stop();
    }
  });
  report(
    "Power-on to first response, ms",
    "lower",
    pick(boots, (boot) => boot.answeredMs),
  );
  report(
    "Power-on to listening, which QEMU's hold does not delay, ms",
    "lower",
    pick(boots, (boot) => boot.listeningMs),
  );
}

/** Boots all of `images`, and stops them after `use`. */
export async function withServers(
  images: readonly ServerImage[],
  wiring: Wiring,
  use: (servers: QemuServer[]) => Promise<void>,
  memoryMib?: number,
): Promise<void> {
  const servers: QemuServer[] = [];
  try {
    for (const image of images) {
      const server = await QemuServer.start(image, wiring, memoryMib);
      servers.push(server);
      await firstResponse(server);
    }
    await use(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

export function compareRequests(images: readonly ServerImage[], wiring: Wiring, effort: Effort): Promise<void> {
  return withServers(images, wiring, async (servers) => {
    for (const server of servers) await load(server, effort.warmUpSeconds);
    const loads = await alternate(effort.rounds, servers, (server) => load(server, effort.loadSeconds));
    report(
      `Requests a second, ${WIRING_NAMES[wiring]}`,
      "higher",
      pick(loads, (one) => one.requestsPerSecond),
    );
    // QEMU's forwarded port has a backlog of one, so there the tail is wrk's wait to connect, whatever the guest.
    if (wiring === "user") return;
    report(
      `99th percentile of latency, ${WIRING_NAMES[wiring]}, ms`,
      "lower",
      pick(loads, (one) => one.p99Ms),
    );
  });
}

export function compareBulk(images: readonly ServerImage[], wiring: Wiring, effort: Effort): Promise<void> {
  return withServers(images, wiring, async (servers) => {
    for (const [name, transfer] of Object.entries({ Download: download, Upload: upload })) {
      for (const server of servers) await transfer(server, effort.bulkMib);
      const transfers = await alternate(effort.rounds, servers, async (server) => {
        const [before, startMs] = [server.cpuSeconds(), performance.now()];
        const rate = await transfer(server, effort.bulkMib);
        const [after, seconds] = [server.cpuSeconds(), (performance.now() - startMs) / 1000];
        return { rate, guestBusy: (after.total - after.main - (before.total - before.main)) / seconds };
      });
      report(
        `${name}, ${WIRING_NAMES[wiring]}, MB/s`,
        "higher",
        pick(transfers, (one) => one.rate),
      );
      // Well under 100, something other than the guest is the ceiling.
      report(
        "The guest's CPU meanwhile, % busy",
        "lower",
        pick(transfers, (one) => 100 * one.guestBusy),
      );
    }
  });
}
