/** Forms as bodies: multipart/form-data (RFC 7578, RFC 2046 §5.1.1) and application/x-www-form-urlencoded. */
import { Fields, isToken, TOKEN } from "../../net/http/fields.ts";
import { currentPlatform } from "../platform.ts";
import { blobOf, bytesOfBlob, File } from "./blob.ts";
import { concat, decodeLatin1, encodeText } from "./bytes.ts";
import { FormData } from "./form-data.ts";
import * as lazy from "./lazy.ts";

const { decode, fillRandom } = currentPlatform();

const PARAMETER = new RegExp(`;[ \\t]*(${TOKEN})=(?:"((?:[^"\\\\]|\\\\.)*)"|([^;]*))`, "g");
/** Browsers write a quote in a name as %22, and leave a backslash as it is (HTML §4.10.21.8). */
const DISPOSITION_PARAMETER = new RegExp(`;[ \\t]*(${TOKEN})=(?:"([^"]*)"|([^;]*))`, "g");
const PART_HEAD = new RegExp(`^\\r\\n(?:${TOKEN}:[^\\r\\n]*\\r\\n)*$`);

/** Splits `type; name=value; …`. The first of a repeated parameter counts. */
function parseValue(text: string, pattern: RegExp): { essence: string; parameters: Map<string, string> } {
  const parameters = new Map<string, string>();
  for (const [, name, quoted, bare] of text.matchAll(pattern)) {
    const value = pattern === PARAMETER ? quoted?.replace(/\\(.)/g, "$1") : quoted;
    if (!parameters.has(name.toLowerCase())) parameters.set(name.toLowerCase(), value ?? bare.trim());
  }
  return { essence: text.split(";", 1)[0].trim().toLowerCase(), parameters };
}

/** A Content-Type as the MIME Sniffing Standard writes it, or "" if it is none. */
export function normalizedType(contentType: string | null): string {
  const { essence, parameters } = parseValue(contentType ?? "", PARAMETER);
  const halves = essence.split("/");
  if (halves.length !== 2 || !halves.every(isToken)) return "";
  const quoted = (value: string): string => (isToken(value) ? value : `"${value.replace(/["\\]/g, "\\$&")}"`);
  return [essence, ...[...parameters].map(([name, value]) => `${name}=${quoted(value)}`)].join(";");
}

const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, "\r\n");
const escapeName = (name: string): string => name.replace(/["\r\n]/g, encodeURIComponent);

export function encodeForm(form: FormData): { content: Uint8Array; type: string } {
  const random = new Uint32Array(4);
  fillRandom(new Uint8Array(random.buffer));
  const boundary = `----barewire${[...random].map((word) => word.toString(36)).join("")}`;
  const parts: Uint8Array[] = [];
  for (const [name, value] of form) {
    const start = `--${boundary}\r\nContent-Disposition: form-data; name="${escapeName(withCrlf(name))}"`;
    if (typeof value === "string") parts.push(encodeText(`${start}\r\n\r\n${withCrlf(value)}\r\n`));
    else {
      const type = value.type || "application/octet-stream";
      const head = `${start}; filename="${escapeName(value.name)}"\r\nContent-Type: ${type}\r\n\r\n`;
      parts.push(encodeText(head), bytesOfBlob(value), encodeText("\r\n"));
    }
  }
  parts.push(encodeText(`--${boundary}--\r\n`));
  return { content: concat(parts), type: `multipart/form-data; boundary=${boundary}` };
}

/** Files in the result share `bytes`. Throws TypeError. */
export function decodeForm(bytes: Uint8Array, contentType: string | null): FormData {
  const { essence, parameters } = parseValue(contentType ?? "", PARAMETER);
  const form = new FormData();
  if (essence === "application/x-www-form-urlencoded") {
    // The constructor drops one leading question mark.
    const pairs = new (lazy.searchParams().URLSearchParams)(`?${utf8(bytes)}`);
    for (const [name, value] of pairs) form.append(name, value);
  } else if (essence === "multipart/form-data") addParts(form, bytes, parameters.get("boundary"));
  else throw new TypeError(`a body of the type ${JSON.stringify(essence)} is not a form`);
  return form;
}

const utf8 = (bytes: Uint8Array): string => decode(bytes, 0, bytes.length, false);
const malformed = (why: string): TypeError => new TypeError(`the multipart form is malformed: ${why}`);

function addParts(form: FormData, bytes: Uint8Array, boundary: string | undefined): void {
  if (!boundary) throw malformed("its Content-Type names no boundary");
  // One code unit for each byte lets the engine do the searching.
  const text = decodeLatin1(bytes);
  const delimiter = `\r\n--${boundary}`;
  let at = text.startsWith(delimiter.slice(2)) ? -2 : text.indexOf(delimiter);
  if (at === -1) throw malformed("the boundary is not in it");
  for (;;) {
    at += delimiter.length;
    if (text.startsWith("--", at)) return;
    while (text[at] === " " || text[at] === "\t") at++;
    const headEnd = text.indexOf("\r\n\r\n", at);
    const end = headEnd < 0 ? -1 : text.indexOf(delimiter, headEnd + 2);
    if (end < 0) throw malformed("it ends inside a part");
    const head = text.slice(at, headEnd + 2);
    if (!PART_HEAD.test(head)) throw malformed("a part has a bad header line");
    addPart(form, new Fields(head), bytes.subarray(headEnd + 4, end));
    at = end;
  }
}

function addPart(form: FormData, fields: Fields, content: Uint8Array): void {
  const disposition = utf8(encodeText(fields.get("content-disposition") ?? "", true));
  const { essence, parameters } = parseValue(disposition, DISPOSITION_PARAMETER);
  const parameter = (key: string): string | undefined =>
    parameters.get(key)?.replace(/%(?:22|0[AD])/gi, decodeURIComponent);
  const name = parameter("name");
  if (essence !== "form-data" || name === undefined) throw malformed("a part has no name");
  const fileName = parameter("filename");
  if (fileName === undefined) form.append(name, utf8(content));
  else form.append(name, new File([blobOf(content)], fileName, { type: fields.get("content-type") ?? "text/plain" }));
}
