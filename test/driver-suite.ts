// An app for judging the driver under the whole stack, and what must hold with each offload on and off.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { boot } from "barewire/testing";
import { bundleApp } from "../tools/bundle/index.ts";
import { buildImage, buildIso } from "../tools/image/index.ts";
import { folderWith } from "./command.ts";

export const ECHO_APP = {
  source: `
    import { networkInterfaces } from "barewire";
    export default {
      async fetch(request) {
        if (request.method === "GET") return Response.json(networkInterfaces().find((one) => one.name === "eth0").counters);
        return new Response(request.url.endsWith("/whole") ? await request.bytes() : request.body);
      },
    };`,
};

export const BODY = randomBytes(20_000_000);

export async function serving(t, options) {
  const guest = await boot(ECHO_APP, { t, timeoutMs: 300_000, ...options });
  await guest.waitFor("listening on");
  return guest;
}

/** Has `server` echo `body`, and gives its card's counters afterwards. Only "/whole" writes enough at once to gather. */
export async function echo(t, server, body = BODY, path = "/") {
  const echoed = Buffer.from(await (await server.fetch(path, { method: "POST", body })).arrayBuffer());
  t.ok(echoed.equals(body), `${body.length} bytes come back whole`);
  return (await server.fetch("/")).json();
}

const COUNTER_OF = {
  rxcsum: "receiveChecksumsOffloaded",
  txcsum: "transmitChecksumsOffloaded",
  tso: "segmentationContexts",
  sg: "transmitGathered",
};

/** `lacking` is what the device cannot do. */
export function testOffloads(t, options, lacking = []) {
  for (const off of [undefined, ...Object.keys(COUNTER_OF)]) {
    t.test(off ? `with ${off} off` : "with every offload on", async (t) => {
      const guest = await serving(t, { ...options, append: off && `e1000.${off}=off` });
      const counters = await echo(t, guest, BODY, "/whole");
      // Segmentation needs checksums, and TCP gathers only what the card is to segment.
      const unused = [off, ...lacking, ...({ txcsum: ["tso", "sg"], tso: ["sg"] }[off] ?? [])];
      for (const [offload, name] of Object.entries(COUNTER_OF)) {
        t.equal(counters[name] > 0, !unused.includes(offload), `${name} is ${counters[name]}`);
      }
    });
  }
}

/** The app as an ELF file, and that same file on an ISO that boots it with `words`. */
export async function buildEchoImages(words = []) {
  const folder = folderWith({ "app.ts": ECHO_APP.source });
  const [elf, iso] = ["app.elf", "app.iso"].map((name) => join(folder, name));
  const image = await buildImage(await bundleApp({ app: join(folder, "app.ts") }));
  writeFileSync(elf, image);
  writeFileSync(iso, await buildIso(image, words));
  return { folder, elf, iso };
}
