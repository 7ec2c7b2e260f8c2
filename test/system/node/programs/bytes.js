// crypto and zlib.
import crypto from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { show } from "./show.js";

for (const name of ["md5", "sha1", "sha224", "SHA256", "sha-384", "RSA-SHA512"]) {
  const hash = crypto.createHash(name).update("é").update("00ff", "hex");
  console.log(
    hash
      .copy()
      .update(new Uint16Array([1]))
      .digest("base64url"),
    hash.digest(),
  );
  console.log(crypto.createHmac(name, "k".repeat(200)).update("message").digest("hex"));
  await show("twice", () => hash.digest());
}
console.log(await buffer(Readable.from(["a", "b"]).pipe(crypto.createHash("sha1"))), crypto.hash("sha256", "x"));
console.log(
  crypto.createHmac("sha256", crypto.createSecretKey("key", "utf8")).digest("hex"),
  crypto.createHmac("sha1", "").digest("hex"),
);
console.log(
  await promisify(crypto.pbkdf2)("password", "salt", 3, 45, "sha1"),
  Buffer.from(crypto.hkdfSync("sha256", "key", "", "info", 40)),
);
console.log(
  crypto.timingSafeEqual(Buffer.of(1, 2), Buffer.of(1, 2)),
  crypto.timingSafeEqual(Buffer.of(1, 2), Buffer.of(1, 3)),
);
await show("lengths", () => crypto.timingSafeEqual(Buffer.of(1), Buffer.of(1, 2)));
await show("a number", () => crypto.createHash("md5").update(1));
await show("a size", () => crypto.randomBytes(-1));
const random = await promisify(crypto.randomBytes)(70_000);
console.log(random.length, new Set(random.subarray(65_536)).size, /^[\da-f-]{36}$/.test(crypto.randomUUID()));
console.log([...new Set(Array.from({ length: 200 }, () => crypto.randomInt(-1, 2)))].sort());
const filled = crypto.randomFillSync(Buffer.alloc(40), 4, 32);
console.log(filled.readUInt32BE(0), filled.readUInt32BE(36), filled.some(Boolean));

const text = "Barewire ".repeat(30_000);
for (const [pack, unpack] of [
  ["gzip", "gunzip"],
  ["deflate", "inflate"],
  ["deflateRaw", "inflateRaw"],
  ["gzip", "unzip"],
]) {
  const packed = await promisify(zlib[pack])(text, { level: 9 });
  const stream = zlib[`create${unpack[0].toUpperCase()}${unpack.slice(1)}`]();
  console.log(
    packed.length < 1000,
    `${zlib[`${unpack}Sync`](packed)}` === text,
    `${await buffer(stream.end(packed))}` === text,
  );
  await show("cut short", () => zlib[`${unpack}Sync`](packed.subarray(0, 50)));
  await show("too large", () => zlib[`${unpack}Sync`](packed, { maxOutputLength: 100 }));
}
console.log(`${zlib.gunzipSync(Buffer.from("H4sIAAAAAAAAA8tIzcnJBwCGphA2BQAAAA==", "base64"))}`, zlib.crc32("hello"));
await show("not gzip", () => buffer(zlib.createGunzip().end("plain text")));
const flushed = zlib.createDeflateRaw();
flushed.write("Hello");
await new Promise((resolve) => flushed.flush(zlib.constants.Z_SYNC_FLUSH, resolve));
console.log(flushed.read());
