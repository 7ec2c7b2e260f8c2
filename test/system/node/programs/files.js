// fs, over the folder "files".
import fs from "node:fs";
import fsp from "node:fs/promises";
import { join, relative } from "node:path";
import { text } from "node:stream/consumers";
import { show } from "./show.js";

const folder = join(import.meta.dirname, "files");
const hello = join(folder, "hello.txt");

console.log(
  fs.readFileSync(hello),
  fs.readFileSync(relative(".", hello), "hex"),
  fs.readFileSync(join(folder, "empty")),
);
console.log(await fsp.readFile(new URL("files/sub folder/café.txt", import.meta.url), { encoding: "utf8" }));
fs.readFileSync(hello).fill(0);
console.log(fs.readFileSync(hello, "utf8"));
console.log(fs.readdirSync(folder), fs.readdirSync(folder, { recursive: true }).sort());
console.log(
  (await fsp.readdir(folder, { withFileTypes: true })).map((entry) => [
    entry.name,
    entry.isFile(),
    entry.isDirectory(),
  ]),
);
const stats = fs.statSync(hello);
console.log(stats.size, stats.mtime, stats.mtimeMs, stats.isFile(), stats.isSymbolicLink(), stats instanceof fs.Stats);
console.log(
  fs.existsSync(hello),
  fs.existsSync(`${hello}/`),
  fs.existsSync(""),
  fs.statSync("none", { throwIfNoEntry: false }),
);
console.log(fs.realpathSync(`${folder}/./sub folder/../hello.txt`) === hello);

for (const path of ["none", `${hello}/below`, folder, "a\0b", true]) await show("readFile", () => fsp.readFile(path));
await show("readdir of a file", () => fs.readdirSync(hello));
await show("readlink of a file", () => fs.readlinkSync(hello));
await show("a closed file", () => fs.readSync(9999, Buffer.alloc(1)));
await new Promise((resolve) => fs.stat("none", (error) => resolve(console.log(error.message, { ...error }))));

const descriptor = fs.openSync(hello);
const part = Buffer.alloc(4, ".");
console.log(fs.readSync(descriptor, part, 1, 2), fs.readSync(descriptor, part, { offset: 3, position: 7 }), `${part}`);
await new Promise((resolve) => fs.read(descriptor, part, 0, 4, null, (...result) => resolve(console.log(result))));
console.log(fs.readFileSync(descriptor, "utf8"));
fs.closeSync(descriptor);
const handle = await fsp.open(hello);
console.log((await handle.read(Buffer.alloc(2), 0, 2, 3)).buffer, (await handle.stat()).size, await handle.close());

const events = [];
const stream = fs.createReadStream(hello, { start: 2, end: 8, highWaterMark: 3, encoding: "utf8" });
for (const name of ["open", "ready", "data", "end"])
  stream.on(name, (value) => events.push(name === "data" ? value : name));
await new Promise((resolve) => stream.on("close", resolve));
console.log(events, stream.bytesRead);
await show("a stream of nothing", () => text(fs.createReadStream("none")));
await show("a stream of a folder", () => text(fs.createReadStream(folder)));
