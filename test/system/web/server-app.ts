import { serve, upgradeWebSocket } from "barewire";

const encode = (text) => new TextEncoder().encode(text);
const sleep = (delayMs) => new Promise((resolve) => setTimeout(resolve, delayMs));
const recurse = () => recurse() + 1;
const used = new Response("once");
let pulled = 0;

const routes = {
  "/": () => new Response("hello"),
  "/about": (request, info) => Response.json({ url: request.url, from: info.remoteAddr.hostname, to: info.localAddr }),
  "/echo": (request) => new Response(request.body),
  "/shout": ({ body }) => {
    const upper = new TransformStream({ transform: (text, controller) => controller.enqueue(text.toUpperCase()) });
    return new Response(
      body.pipeThrough(new TextDecoderStream()).pipeThrough(upper).pipeThrough(new TextEncoderStream()),
    );
  },
  "/size": async (request) => Response.json((await request.arrayBuffer()).byteLength),
  "/twice": async (request) => Response.json(await Promise.all([request.clone().text(), request.text()])),
  "/cookies": () =>
    new Response(null, {
      headers: [
        ["set-cookie", "a=1"],
        ["set-cookie", "b=2"],
      ],
    }),
  "/proxy": (request) => fetch("http://127.0.0.1/echo", request),
  "/throws": () => {
    throw new Error("thrown on purpose");
  },
  "/rejects": () => Promise.reject("rejected on purpose"),
  "/recurses": () => recurse(),
  "/nothing": () => {},
  "/network-error": () => Response.error(),
  "/used": () => used,
  "/injects": () => new Response("", { headers: { a: "b\r\nset-cookie: c" } }),
  "/breaks": () =>
    new Response(
      (async function* () {
        yield "start";
        await sleep(10);
        throw new Error("broken on purpose");
      })(),
    ),
  "/endless": () =>
    new Response(
      new ReadableStream({
        pull(controller) {
          pulled += 10_000;
          controller.enqueue(new Uint8Array(10_000));
        },
        cancel: () => console.log("cancelled"),
      }),
    ),
  "/pulled": () => Response.json(pulled),
  "/waits": ({ signal }) =>
    new Promise((_, reject) => {
      console.log("waiting");
      signal.onabort = () => {
        console.log("aborted");
        reject(signal.reason);
      };
    }),
  "/late": () =>
    new Response(new ReadableStream({ pull: (out) => sleep(200_000).then(() => out.enqueue(encode("tick"))) })),
  "/second": () => {
    const server = serve({
      port: 81,
      async fetch() {
        server.shutdown().then(() => console.log("shut down"));
        await sleep(1000);
        return new Response("last");
      },
    });
    return Response.json(server.port);
  },
  "/socket": (request) => {
    const { socket, response } = upgradeWebSocket(request);
    socket.onmessage = ({ data }) => socket.send(JSON.parse(data).text);
    socket.onclose = ({ code }) => console.log("socket closed", code);
    // As middleware does.
    return new Response(response.body, response);
  },
  "/talks": async (request) => {
    const socket = new WebSocket("ws://127.0.0.1/socket");
    const next = (type) => new Promise((resolve) => socket.addEventListener(type, resolve, { once: true }));
    await next("open");
    for (const text of ['{"text":"a"}', '{"text":"b"}', await request.text()]) socket.send(text);
    return Response.json([(await next("message")).data, (await next("message")).data, (await next("close")).code]);
  },
};

export default {
  limits: { maxBufferedBodyBytes: 100_000 },
  fetch: (request, info) => (routes[new URL(request.url).pathname] ?? routes["/about"])(request, info),
};
