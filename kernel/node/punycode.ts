export const {
  decode,
  encode,
  toASCII,
  toUnicode,
  ucs2,
  version,
}: typeof import("node:punycode") = require("punycode/punycode.js");
