// events, streams, timers, async_hooks, readline, diagnostics_channel and process.
import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import diagnostics from "node:diagnostics_channel";
import EventEmitter, { errorMonitor, on, once } from "node:events";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { Duplex, PassThrough, Readable, Transform, Writable } from "node:stream";
import { json, text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setInterval as every, setTimeout as wait } from "node:timers/promises";
import { inherits } from "node:util";
import { show, sleep } from "./show.js";

const require = createRequire(import.meta.url);
console.log(
  require("node:events") === EventEmitter,
  require("node:stream").Readable === Readable,
  require("./common.cjs"),
);
await show("a computed name", () => require(["no", "such"].join("-")));

function Old() {
  EventEmitter.call(this);
}
inherits(Old, EventEmitter);
const emitter = new Old();
setTimeout(() => emitter.emit("a", 1, 2));
console.log(await once(emitter, "a"), emitter.listenerCount("error"));
await show("once, aborted", () => once(emitter, "a", { signal: AbortSignal.abort() }));
emitter.on(errorMonitor, (error) => console.log("monitor", error.message));
await show("an error that nobody hears", () => emitter.emit("error", new RangeError("unheard")));
setTimeout(() => [emitter.emit("n", 1), emitter.emit("n", 2), emitter.emit("error", new TypeError("last"))]);
await show("on", async () => {
  for await (const values of on(emitter, "n")) console.log(values);
});

const upper = new Transform({ transform: (chunk, _, done) => done(null, chunk.toString().toUpperCase()) });
await pipeline(Readable.from(["a", "b"]), upper, new Writable({ write: (chunk, _, done) => done(console.log(chunk)) }));
await show("a pipeline that fails", () =>
  pipeline(
    new Readable({
      read() {
        this.destroy(new TypeError("x"));
      },
    }),
    new PassThrough(),
  ),
);
console.log(await new Response(Readable.toWeb(Readable.from([Buffer.from("to "), Buffer.from("web")]))).text());
console.log(await json(Readable.fromWeb(new Response('{"from":"web"}').body)));
console.log(await text(Duplex.fromWeb(Duplex.toWeb(new PassThrough())).end("there and back")));
await pipeline(Readable.from(["piped to stdout\n"]), process.stdout, { end: false });
for await (const line of createInterface({ input: Readable.from(["a\r", "\nb", "c\n\nd"]) })) console.log([line]);

console.log(await wait(1, "waited"));
await show("a wait, aborted", () => wait(60_000, 0, { signal: AbortSignal.timeout(1) }));
let ticks = 0;
for await (const _ of every(1)) if (++ticks === 3) break;
await new Promise((resolve) => {
  setImmediate(() => {
    setImmediate(() => resolve(console.log("immediate")));
    Promise.resolve().then(() => console.log("promise"));
    process.nextTick(() => console.log("tick"));
  });
});

const storage = new AsyncLocalStorage();
const seenIn = (id, delayMs) =>
  storage.run(id, async () => {
    await sleep(delayMs);
    const inTimer = await new Promise((resolve) =>
      setTimeout(() => process.nextTick(() => resolve(storage.getStore()))),
    );
    for await (const _ of Readable.from([1])) await null;
    return [storage.getStore(), inTimer, storage.exit(() => storage.getStore())];
  });
console.log(await Promise.all([seenIn("a", 5), seenIn("b", 1)]), storage.getStore());
console.log(storage.run("bound", () => AsyncResource.bind(() => storage.getStore()))());

const tracing = diagnostics.tracingChannel("job");
diagnostics.subscribe("tracing:job:asyncEnd", (message, name) => console.log(name, message));
await tracing.tracePromise(async (n) => n * 2, {}, null, 21);

console.log(process instanceof EventEmitter, process.hrtime(process.hrtime())[0] < 5, typeof process.hrtime.bigint());
process.on("unhandledRejection", (reason) => console.log("unhandled", reason));
process.on("uncaughtException", (error) => console.log("uncaught", error.message));
process.once("beforeExit", () => setTimeout(() => console.log("one more thing")));
process.on("exit", (status) => console.log("exit", status));
Promise.reject("nobody caught this");
setTimeout(() => {
  throw new Error("from a timer");
}, 5);
process.exitCode = 5;
