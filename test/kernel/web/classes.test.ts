import fc from "fast-check";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { damaged, fuzz } from "../../net/http/mutation.ts";
import { pieces } from "../../net/http/peer.ts";
import { guestModules } from "./guest.ts";

const test = suite("web: classes against Node's");

let ours = {};
test.before(async () => {
  ours = await guestModules("url.ts", "encoding.ts", "headers.ts", "base64.ts", "multipart.ts", "lazy.ts");
});

function outcome(step) {
  try {
    return step();
  } catch (error) {
    return { throws: error.name };
  }
}

const madeOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
const PARTS = "href origin protocol username password host hostname port pathname search hash".split(" ");
const URL_SPLINTERS = [..."./\\?#@:%'\"^|[]{}`<> \tA0", "..", "%2e", "%2E", "xn--", ":80", ":443", ":65536", "0x1"];
const urls = fc.constantFrom("http://a.b/c/d?e=f", "https://10.0.2.15:8443/", "http://a-1_b:81/~x/y.z/");

test("a URL's short path gives what the full parser does", () => {
  const partsOf = (type, text) => outcome(() => PARTS.map((name) => new type(text)[name]));
  fuzz(damaged(urls, URL_SPLINTERS), (text) =>
    assert.equal(partsOf(ours.URL, text), partsOf(ours.urlParser().URL, text)),
  );
});

test("a request's URL is in normal form, and on the host that it named", () => {
  fuzz(madeOf(..."a/.\\?#@:'", "..", "%2e", "%"), (rest) => {
    const exchange = { head: { host: "A:80", target: `/${rest}` }, secure: false };
    assert.ok(ours.hasValidUrl(exchange));
    assert.is(ours.servedUrl(exchange), new (ours.urlParser().URL)(`http://a/${rest}`).href);
  });
  assert.is(ours.servedUrl({ head: { host: "a", target: "/\xc3\xa9/../\xff" }, secure: true }), "https://a/%FF");
  for (const host of ["a:99999", "%", "1.2.3.4.5", "[1]"])
    assert.not(ours.hasValidUrl({ head: { host, target: "/" } }));
});

test("TextDecoder, chunk by chunk", () => {
  const data = madeOf(..."\0A\x80\x90\xa0\xbb\xbf\xbd\xc2\xd8\xdc\xe0\xed\xef\xf0\xf4\xfe\xff", "\xef\xbb\xbf");
  fuzz(fc.constantFrom("utf-8", "utf-16le", "utf-16be"), fc.boolean(), data, fc.nat(3), (label, fatal, text, size) => {
    const decoder = new ours.TextDecoder(label, { fatal });
    const chunks = pieces(text, [size + 1]).map((piece) => Buffer.from(piece, "latin1"));
    assert.equal(
      outcome(() => chunks.map((chunk) => decoder.decode(chunk, { stream: true })).join("") + decoder.decode()),
      outcome(() => new TextDecoder(label, { fatal }).decode(Buffer.concat(chunks))),
    );
  });
});

test("windows-1252 is not Latin-1", () => {
  assert.is(new ours.TextDecoder("latin1").decode(Uint8Array.of(0x80, 0x81, 0x99, 0x9f, 0xe9)), "€\x81™Ÿé");
});

test("Headers, call by call", () => {
  const names = fc.constantFrom("a", "A", "b", "Set-Cookie", "cookie", "a b");
  const call = fc.tuple(fc.constantFrom("append", "set", "delete", "get", "has"), names, madeOf(..."a \t\n\0é€"));
  const replay = (headers, calls) =>
    calls.map(([method, ...args]) => [outcome(() => headers[method](...args)), [...headers], headers.getSetCookie()]);
  fuzz(fc.array(call), (calls) => assert.equal(replay(new ours.Headers(), calls), replay(new Headers(), calls)));
});

test("base64", () => {
  fuzz(madeOf(..."aZ09+/= \n\xff€"), (text) => {
    assert.equal(
      outcome(() => ours.btoa(text)),
      outcome(() => btoa(text)),
    );
    assert.equal(ours.atob(btoa(escape(text))), escape(text));
  });
});

test("a damaged multipart form is parsed or gets a TypeError", () => {
  const part = '--b\r\nContent-Disposition: form-data; name="a"; filename="f"\r\nContent-Type: a/b\r\n\r\nx\r\n';
  fuzz(damaged(fc.constant(`${part}${part}--b--`), ["\r\n", "--b", '"', ";", "%22"]), (text) => {
    const result = outcome(() => [...ours.decodeForm(Buffer.from(text, "latin1"), "multipart/form-data; boundary=b")]);
    assert.ok(result.throws === "TypeError" || result.length <= 3);
  });
});

test.run();
