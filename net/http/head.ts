/** The start line and header section of a message, and what they say about its body (RFC 9112 §2 to §6). */
import { FIELD_LINE, FIELD_TEXT, Fields, listOf, parseLength, TOKEN } from "./fields.ts";
import { HttpError, statusForbidsBody } from "./status.ts";

/** A body's length when it is no number of bytes. */
export const enum Length {
  Chunked = -1,
  UntilClose = -2,
}

export interface RequestHead {
  readonly method: string;
  /** As sent: in origin, absolute, authority or asterisk form. */
  readonly target: string;
  /** HTTP/1.0 or HTTP/1.1, which also stands for later minor versions. */
  readonly minorVersion: 0 | 1;
  /** The Host field; empty if it is, or if an HTTP/1.0 request has none. */
  readonly host: string;
  readonly fields: Fields;
  readonly lengthBytes: number | Length.Chunked;
  readonly keepAlive: boolean;
  readonly expectsContinue: boolean;
}

export interface ResponseHead {
  readonly status: number;
  readonly reason: string;
  readonly minorVersion: 0 | 1;
  readonly fields: Fields;
  readonly lengthBytes: number | Length;
  readonly keepAlive: boolean;
}

export const TARGET = "[!-~\\x80-\\xff]+";
/** RFC 3986 §3.2.2 and §3.2.3. */
const AUTHORITY = "(?:[\\w.~!$&'()*+,;=%-]+|\\[[0-9A-Fa-f:.]+\\])(?::\\d*)?";
const HOST_LABEL = "[Hh][Oo][Ss][Tt]:";
const OTHER_LINES = `(?:(?!${HOST_LABEL})${FIELD_LINE})*`;
const HOST_LINE = `(${HOST_LABEL})[ \\t]*(?:(${AUTHORITY})[ \\t]*)?\\r\\n`;

/** One pass in native code checks every byte, and that there is at most one Host. */
const REQUEST_HEAD = new RegExp(
  `^(${TOKEN}) (${TARGET}) HTTP/1\\.(\\d)(\\r\\n${OTHER_LINES}(?:${HOST_LINE}${OTHER_LINES})?)$`,
);

let responseHead: RegExp | undefined;

/** `text` ends with the CRLF of its last line. Throws `HttpError`. */
export function parseRequestHead(text: string): RequestHead {
  const match = REQUEST_HEAD.exec(text);
  if (match === null) throw explainBadRequest(text);
  const method = match[1];
  const target = match[2];
  const minorVersion = match[3] === "0" ? 0 : 1;
  if (match[5] === undefined && minorVersion === 1) throw new HttpError(400, "the Host header is missing");
  if (target[0] !== "/" || method === "CONNECT") checkTargetForm(method, target);

  const fields = new Fields(match[4]);
  const { lowerText } = fields;
  let lengthBytes = 0;
  let expectsContinue = false;
  if (lowerText.includes("\ncontent-length:") || lowerText.includes("\ntransfer-encoding:")) {
    lengthBytes = declaredLength(fields, minorVersion);
  }
  // RFC 9110 §10.1.1
  if (minorVersion === 1 && lowerText.includes("\nexpect:")) {
    const expectations = listOf(fields.get("expect"));
    if (expectations.some((name) => name !== "100-continue")) throw new HttpError(417, "the expectation is unknown");
    expectsContinue = expectations.length > 0 && lengthBytes !== 0;
  }
  const keepAlive = lowerText.includes("\nconnection:") ? keepsAlive(fields, minorVersion) : minorVersion === 1;
  return { method, target, minorVersion, host: match[6] ?? "", fields, lengthBytes, keepAlive, expectsContinue };
}

/** `text` ends with the CRLF of its last line, and answers a request with `method`. Throws `HttpError`. */
export function parseResponseHead(text: string, method: string): ResponseHead {
  responseHead ??= new RegExp(`^HTTP/1\\.(\\d) ([1-9]\\d\\d)(?: (${FIELD_TEXT}))?(\\r\\n(?:${FIELD_LINE})*)$`);
  // A user agent must unfold lines (§5.2), but none continues the status line (§2.2).
  const statusEnd = text.indexOf("\r\n");
  const unfolded = text.replace(/\r\n[ \t]+/g, (fold, at) => (at === statusEnd ? fold : " "));
  const match = responseHead.exec(unfolded);
  if (match === null) throw new HttpError(400, "the status line or a header line is malformed");
  const minorVersion = match[1] === "0" ? 0 : 1;
  const status = Number(match[2]);
  const fields = new Fields(match[4]);
  const bodiless = method === "HEAD" || statusForbidsBody(status) || (method === "CONNECT" && status < 300);
  const lengthBytes = bodiless ? 0 : declaredLength(fields, minorVersion);
  const keepAlive = lengthBytes !== Length.UntilClose && keepsAlive(fields, minorVersion);
  return { status, reason: match[3] ?? "", minorVersion, fields, lengthBytes, keepAlive };
}

/** §6.3, refusing whatever two parsers might read differently. */
function declaredLength(fields: Fields, minorVersion: number): number | Length {
  const length = fields.get("content-length");
  const encoding = fields.get("transfer-encoding");
  if (encoding === null) {
    if (length === null) return Length.UntilClose;
    const lengthBytes = parseLength(length);
    if (lengthBytes < 0) throw new HttpError(400, "Content-Length is not one number");
    return lengthBytes;
  }
  if (length !== null) throw new HttpError(400, "both Content-Length and Transfer-Encoding are present");
  if (minorVersion === 0) throw new HttpError(400, "HTTP/1.0 has no Transfer-Encoding");
  const codings = listOf(encoding);
  if (codings.pop() !== "chunked" || codings.includes("chunked")) {
    throw new HttpError(400, "Transfer-Encoding must end with a single chunked");
  }
  if (codings.length > 0) throw new HttpError(501, "chunked is the only transfer coding supported");
  return Length.Chunked;
}

/** §9.3 */
function keepsAlive(fields: Fields, minorVersion: number): boolean {
  const value = fields.get("connection");
  if (value === "keep-alive") return true;
  const options = listOf(value);
  return !options.includes("close") && (minorVersion === 1 || options.includes("keep-alive"));
}

/** §3.2 */
function checkTargetForm(method: string, target: string): void {
  const valid =
    method === "CONNECT"
      ? /^[^/?#@]+:\d+$/.test(target)
      : /^[a-z][a-z\d+.-]*:\/\/[^/?#@]+(?:[/?]|$)/i.test(target) || (target === "*" && method === "OPTIONS");
  if (!valid) throw new HttpError(400, "the request target is malformed");
}

function explainBadRequest(text: string): HttpError {
  const line = new RegExp(`^${TOKEN} ${TARGET} HTTP/(\\d)\\.\\d\\r\\n`).exec(text);
  if (line === null) return new HttpError(400, "the request line is malformed");
  if (line[1] !== "1") return new HttpError(505, "this server speaks HTTP/1.1");
  if (!areFieldLines(text.slice(line[0].length))) return new HttpError(400, "a header line is malformed");
  return new HttpError(400, "the Host header is repeated or malformed");
}

export const areFieldLines = (text: string): boolean => new RegExp(`^(?:${FIELD_LINE})*$`).test(text);
