// What every machine must be able to serve.
import { randomBytes } from "node:crypto";
import { boot } from "barewire/testing";

const CROWD = 50;

/** /meet answers no one until the whole crowd is waiting, so a server that takes turns would hang. */
export const SERVING_APP = {
  source: `
    const waiting = [];
    export default {
      fetch(request) {
        const { pathname, search } = new URL(request.url);
        if (pathname === "/echo") return new Response(request.body);
        console.log("here", search);
        return new Promise((resolve) => {
          if (waiting.push(() => resolve(new Response(search))) === ${CROWD}) for (const go of waiting.splice(0)) go();
        });
      },
    };`,
};

/** `get` is a `fetch` that takes a path. With `waitForConsole`, each of the crowd sets out when the last has arrived. */
export async function checkServing(t, get, waitForConsole) {
  const body = randomBytes(10_000_000);
  const echoed = Buffer.from(await (await get("/echo", { method: "POST", body })).arrayBuffer());
  t.ok(echoed.equals(body), `10 MB of random bytes come back whole (${echoed.length})`);

  const queries = Array.from({ length: CROWD }, (_, index) => `?${index}`);
  const answers = [];
  for (const query of queries) {
    answers.push(get(`/meet${query}`).then((response) => response.text()));
    if (waitForConsole) await waitForConsole(new RegExp(`here \\${query}\\s`));
  }
  t.same(await Promise.all(answers), queries, `${CROWD} connections at once each get their own answer`);
}

export async function serveOn(t, options) {
  const guest = await boot(SERVING_APP, { t, timeoutMs: 300_000, ...options });
  await guest.waitFor("listening on http://10.0.2.15:80");
  await checkServing(t, (path, init) => guest.fetch(path, init));
  await guest.close();
  return guest;
}
