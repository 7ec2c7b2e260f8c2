import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { boot } from "barewire/testing";
import t from "tap";
import { WebSocketServer } from "ws";
import { takePort } from "../command.ts";
import { outcomes } from "./web/client-cases.ts";

const SHOWN = ["accept", "authorization", "content-length", "content-type", "cookie", "transfer-encoding", "x-kept"];
const servedBefore = new WeakSet();

async function answer(request, response) {
  const { pathname, search, searchParams } = new URL(request.url, "http://a");
  const { method, url, headers, socket } = request;
  const body = await text(request).catch(() => "");
  const reused = servedBefore.has(socket);
  servedBefore.add(socket);
  const routes = {
    "/echo": () =>
      response
        .setHeader("set-cookie", ["a=1", "b=2"])
        .end(JSON.stringify([method, url, SHOWN.map((name) => headers[name]), body])),
    "/redirect": () =>
      response.writeHead(searchParams.get("status"), { location: searchParams.get("to") }).end("moved"),
    "/loop": () => response.writeHead(302, { location: "loop" }).end(),
    "/raw": () => socket.end(decodeURIComponent(search.slice(1)).replaceAll("|", "\r\n")),
    "/gzip": () => response.setHeader("content-encoding", "gzip").end(gzipSync("a")),
    "/never": () => {},
    "/drip": () => response.write("a"),
    "/port": () => response.end(`${socket.remotePort}`),
    "/fresh-only": () => (reused ? socket.destroy() : response.end("fresh")),
    "/events": () => {
      const lastId = headers["last-event-id"];
      response.writeHead(lastId === "2" ? 204 : 200, { "content-type": "text/event-stream" });
      const first = "\ufeffretry: 5\n: comment\ndata: a\r\ndata\r\n\r\nid: 1\revent: tick\rdata:  é\r\rdata: cut off";
      response.end(lastId === undefined ? first : `id: 2\ndata: after ${lastId}\n\n`);
    },
  };
  routes[pathname]();
}

const server = createServer(answer);
const ports = [await takePort(t, server), await takePort(t, createServer(answer))];
const spare = createServer();
ports.push(await takePort(t, spare));
spare.close();
const origins = (host) => ports.map((port) => `http://${host}:${port}`);

/** What a program prints last, parsed. It must end by itself, and so must leave nothing that holds it. */
async function run(t, source) {
  const names = { "server.test": "10.0.2.2" };
  const env = { BASE: origins("server.test")[0] };
  const guest = await boot({ source }, { t, outbound: "loopback", names, env });
  t.equal((await guest.waitForExit()).status, 0, "it ends", { console: guest.console });
  return JSON.parse(guest.console.trim().split("\n").at(-1));
}

await t.test("fetch behaves as Node's", async (t) => {
  const onNode = JSON.parse(await outcomes(...origins("127.0.0.1")));
  const cases = JSON.stringify(fileURLToPath(new URL("web/client-cases.ts", import.meta.url)));
  const args = JSON.stringify(origins("server.test"));
  const inGuest = await run(t, `import { outcomes } from ${cases}; console.log(await outcomes(...${args}));`);
  for (const name of Object.keys(onNode)) t.strictSame(inGuest[name], onNode[name], name);
});

await t.test("a dead idle connection is retried only where that is safe", async (t) => {
  const source = `
    const ask = (method) => fetch(process.env.BASE + "/fresh-only", { method }).then((r) => r.text(), (e) => e.cause.code);
    console.log(JSON.stringify([await ask("GET"), await ask("GET"), await ask("POST")]));`;
  t.same(await run(t, source), ["fresh", "fresh", "ECONNRESET"]);
});

await t.test("EventSource parses, reconnects with the last id, and stops at 204", async (t) => {
  const source = `
    const [source, log] = [new EventSource(process.env.BASE + "/events"), []];
    source.onmessage = ({ type, data, lastEventId }) => log.push([type, data, lastEventId]);
    source.addEventListener("tick", source.onmessage);
    source.onerror = () => source.readyState === EventSource.CLOSED && console.log(JSON.stringify(log));`;
  t.same(await run(t, source), [
    ["message", "a\n", ""],
    ["tick", " é", "1"],
    ["message", "after 1", "2"],
  ]);
});

await t.test("WebSocket talks to the ws package's server", async (t) => {
  const sockets = new WebSocketServer({ server, path: "/socket", handleProtocols: (all) => all.has("b") && "b" });
  sockets.on("connection", (socket) => {
    socket.send("wel", { fin: false });
    socket.ping();
    socket.send("come");
    socket.on("message", (data, binary) => {
      if (String(data) === "bye") socket.close(4001, "as asked");
      else if (String(data) === "vanish") socket.terminate();
      else socket.send(data, { binary });
    });
  });
  const source = `
    function talk(path, protocols, messages, early) {
      const [socket, log] = [new WebSocket(process.env.BASE.replace("http", "ws") + path, protocols), []];
      if (early) socket.close();
      socket.onopen = () => log.push("open " + socket.protocol);
      socket.onerror = () => log.push("error");
      socket.onmessage = ({ data }) => {
        log.push(data.size ?? data);
        if (messages.length > 0) socket.send(messages.shift());
        else socket.close(1000, "done");
      };
      return new Promise((resolve) => (socket.onclose = (e) => resolve([...log, e.code, e.reason, e.wasClean])));
    }
    console.log(JSON.stringify([
      await talk("/socket", ["a", "b"], ["é", new Uint8Array(300000), new Blob(["ab"]), "bye"]),
      await talk("/socket", [], []),
      await talk("/socket", [], ["vanish"]),
      await talk("/socket", "unknown", []),
      await talk("/elsewhere", [], []),
      await talk("/socket", [], [], true),
    ]));`;
  const failed = ["error", 1006, "", false];
  t.same(await run(t, source), [
    ["open b", "welcome", "é", 300_000, 2, 4001, "as asked", true],
    ["open ", "welcome", 1000, "done", true],
    ["open ", "welcome", ...failed],
    failed,
    failed,
    failed,
  ]);
});
