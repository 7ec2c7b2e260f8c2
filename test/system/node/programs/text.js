// buffer, string_decoder, querystring, url, path and punycode.
import { isAscii, isUtf8 } from "node:buffer";
import path from "node:path";
import posix from "node:path/posix";
import querystring from "node:querystring";
import { StringDecoder } from "node:string_decoder";
import url from "node:url";
import { show } from "./show.js";

const ENCODINGS = ["utf8", "UTF-8", "latin1", "binary", "ascii", "hex", "base64", "base64url", "utf16le"];
for (const encoding of ENCODINGS) {
  const bytes = Buffer.from([0, 65, 0xc3, 0xa9, 0xff, 0xfb, 0xef, 0xbb]);
  const text = bytes.toString(encoding);
  const target = Buffer.alloc(6);
  console.log(encoding, JSON.stringify(text), Buffer.from(text, encoding), Buffer.byteLength(text, encoding));
  console.log(JSON.stringify(bytes.toString(encoding, 1, 5)), target.write(text, 1, encoding), target);
}
for (const text of ["YQ", "YQ==", "Y Q\n==", "YWJj!", "Y", "-_+/", "YQ==YQ=="])
  console.log(Buffer.from(text, "base64"));
console.log(
  Buffer.from("a\ud800😀"),
  Buffer.from("abc").toString("utf8", -5, 99),
  Buffer.from("abc").toString(undefined, 2, 1),
);
console.log(Buffer.concat([Buffer.from("ab"), new Uint8Array([99])]).subarray(1), Buffer.from("abcé").indexOf("é"));
console.log(
  Buffer.alloc(5, "ab"),
  JSON.stringify(Buffer.from("hi")),
  Buffer.alloc(8, 1).readBigUint64BE(),
  Buffer.from("hey").latin1Slice(1),
);
console.log(
  isUtf8(Buffer.from("é\ufffd")),
  isUtf8(Buffer.from([0xc3])),
  isAscii(Buffer.from("é")),
  Buffer.isEncoding("base64url"),
);
console.log(globalThis.Buffer === Buffer, Buffer.from("a") instanceof Uint8Array);

const decoder = new StringDecoder("utf8");
console.log(
  [...Buffer.from("a€😀")].map((byte) => decoder.write(Buffer.of(byte))),
  decoder.end(Buffer.of(0xe2)),
);

console.log(
  querystring.parse("a=1&a=2&b=x+y%21&c&d[e]=%zz&__proto__=1"),
  querystring.stringify({ a: [1, 2], b: "é &", c: null }),
);
for (const text of ["http://u:p@EXAMPLE.test:81/a/../b c?x=1&y#h", "/only/path?q=é", "//x/y", "mailto:a@b.test"]) {
  console.log(
    Object.fromEntries(Object.entries(url.parse(text, true)).sort(([a], [b]) => (a < b ? -1 : 1))),
    url.resolve(text, "../up"),
  );
}
console.log(url.format({ protocol: "https", hostname: "a.test", pathname: "p", query: { a: 1 } }), url.URL === URL);
console.log(
  url.pathToFileURL("/a b/é#?").href,
  url.fileURLToPath("file:///a%20b/%C3%A9"),
  url.domainToASCII("Bücher.test"),
);
await show("a web URL as a path", () => url.fileURLToPath("http://a.test/"));

console.log(
  path.join("/a", "../..", "b/"),
  path.resolve("/a", "b", "../c"),
  path.relative("/a/b", "/a/c/d"),
  path.parse("/a/b.tar.gz"),
);
console.log(path.basename(import.meta.dirname), path.basename(url.fileURLToPath(import.meta.url)), path.posix.sep);
console.log(path.resolve("x") === path.join(process.cwd(), "x"), process.argv[1] === import.meta.filename);
console.log(posix === path);

for (const value of [0, -0, 999.9995, 1.005, -1234567.891, 1e21, 1e-7, Number.NaN, -1 / 0, 12345678901234567890n]) {
  const money = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
  console.log([{}, money, { maximumFractionDigits: 0 }].map((options) => value.toLocaleString("en-US", options)));
}
for (const date of [0, 1e12 + 432e5, 1e12 + 396e5, Number.NaN].map((ms) => new Date(ms))) {
  const how = ["en-US", { timeZone: "UTC" }];
  const texts = [date.toLocaleString(...how), date.toLocaleDateString(...how), date.toLocaleTimeString(...how)];
  // Releases of Node differ in the space before AM.
  console.log(texts.join(" | ").replace(/\s/g, " "));
}
