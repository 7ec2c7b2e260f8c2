import { createPrivateKey } from "node:crypto";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { strictPem } from "../../kernel/tls/pem.ts";
import { pem } from "../certificates/index.ts";

const WAYS = {
  "as it is": (text) => text,
  "with a byte-order mark and CRLF": (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`,
  "with CR": (text) => text.replaceAll("\n", "\r"),
  "in UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "in UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "indented, with spaces after": (text) => text.replace(/^.+$/gm, "\t  $& \xa0"),
  "on one line": (text) => text.replaceAll("\n", " "),
  "as JSON": (text) => JSON.stringify(text),
  "among other text": (text) => `Bag Attributes\n  friendlyName: é\n${text.trimEnd()}`,
};

for (const [name, save] of Object.entries(WAYS)) {
  test(`PEM ${name}`, () => {
    for (const file of ["chain.crt", "rsa.key"]) {
      assert.is(strictPem(Buffer.from(save(pem(file))).toString("latin1")), pem(file));
    }
  });
}

test("an old encrypted key keeps its headers", () => {
  const options = { type: "sec1", format: "pem", cipher: "aes-128-cbc", passphrase: "secret" };
  const key = createPrivateKey(pem("ec.key")).export(options);
  assert.is(strictPem(key.replaceAll("\n", "\r\n")), key.replace("\n\n", "\n"));
});

test("what is not PEM has no blocks", () => {
  for (const text of ["", "cert.pem", pem("good.crt").slice(0, -10)]) assert.is(strictPem(text), "");
});

test.run();
