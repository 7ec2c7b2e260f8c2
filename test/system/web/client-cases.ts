// Uses of fetch whose outcome must be the same in a guest as on Node. `base` and `other` are two origins of one server.

const stream = (...texts) => ReadableStream.from(texts.map((text) => new TextEncoder().encode(text)));
const sleep = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs));

export async function outcomes(base, other, closed) {
  async function get(path, init) {
    const response = await fetch(path.startsWith("/") ? base + path : path, { duplex: "half", ...init });
    const { status, statusText, redirected, url, type, headers } = response;
    const where = url.replace(base, "").replace(other, "other");
    return [status, statusText, redirected, where, redirected || type, headers.getSetCookie(), await response.text()];
  }
  const moved = (status, to = "/echo") => `/redirect?status=${status}&to=${encodeURIComponent(to)}`;
  const secret = { method: "POST", body: "é", headers: { authorization: "a", cookie: "b", "x-kept": "c" } };
  const cases = {
    plain: () =>
      get("/echo?a b#c", {
        headers: [
          ["x-kept", "1"],
          ["X-Kept", "2"],
        ],
      }),
    HEAD: () => get("/echo", { method: "HEAD" }),
    "an empty POST": () => get("/echo", { method: "POST" }),
    bytes: () => get("/echo", { method: "PUT", body: Uint8Array.of(65) }),
    "a form": () => get("/echo", { method: "POST", body: new URLSearchParams({ a: "é" }) }),
    "a stream": () => get("/echo", { method: "POST", body: stream("a", "b") }),
    "a large body": async () => (await get("/echo", { method: "POST", body: "a".repeat(1e6) })).at(-1).length,
    "a stream that fails": () =>
      get("/echo", { method: "POST", body: new ReadableStream({ pull: () => Promise.reject() }) }),
    ...Object.fromEntries([301, 302, 303, 307, 308].map((status) => [status, () => get(moved(status), secret)])),
    "a redirect to another origin": () => get(moved(307, `${other}/echo`), secret),
    "a redirect of a stream": () => get(moved(307), { method: "POST", body: stream("a") }),
    "a redirect to another scheme": () => get(moved(302, "data:,a")),
    "a redirect without end": () => get("/loop"),
    "redirect: manual": () => get(moved(302), { redirect: "manual" }),
    "redirect: error": () => get(moved(302), { redirect: "error" }),
    "204": async () => (await fetch(`${base}/raw?HTTP/1.1 204 Fine|Connection: close||`)).body,
    "HTTP/1.0": () => get("/raw?HTTP/1.0 404 Gone away||to the end"),
    "an interim response": () => get("/raw?HTTP/1.1 103 Hints||HTTP/1.1 200 OK|Connection: close|Content-Length: 1||a"),
    "a body cut short": () => get("/raw?HTTP/1.1 200 OK|Content-Length: 5||a"),
    "no HTTP": () => get("/raw?nonsense||"),
    gzip: () => get("/gzip"),
    "a closed port": () => fetch(closed).catch((error) => [error.name, error.cause.code]),
    "immutable headers": async () => (await fetch(`${base}/echo`)).headers.set("a", "b"),
    integrity: () => get("/gzip", { integrity: "sha256-ypeBEsobvcr6wjGzmiPcTaeG7/gUfE5yuYB3ha/uSLs=" }),
    "wrong integrity": () => get("/echo", { integrity: "sha256-ypeBEsobvcr6wjGzmiPcTaeG7/gUfE5yuYB3ha/uSLs=" }),
    "a time-out": () => get("/never", { signal: AbortSignal.timeout(50) }),
    async "an abort in the body"() {
      const controller = new AbortController();
      const reader = (await fetch(`${base}/drip`, { signal: controller.signal })).body.getReader();
      await reader.read();
      controller.abort();
      return reader.read();
    },
    "a cancelled body": async () => (await fetch(`${base}/drip`)).body.cancel(),
    async "connections are reused"() {
      const ports = new Set();
      for (let count = 0; count < 10; count++) {
        ports.add((await get("/port")).at(-1));
        await sleep(1);
      }
      return ports.size < 5;
    },
    "many at once": () => Promise.all(Array.from({ length: 20 }, (_, index) => get(`/echo?${index}`))),
  };
  const all = {};
  for (const [name, run] of Object.entries(cases)) all[name] = await run().catch((error) => `throws ${error.name}`);
  return JSON.stringify(all);
}
