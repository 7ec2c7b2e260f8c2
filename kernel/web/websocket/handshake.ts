/** The opening handshake's checks (RFC 6455 §4). */
import { type Fields, listOf } from "../../../net/http/fields.ts";
import type { RequestHead } from "../../../net/http/head.ts";
import { Digest } from "../../extras/digest.ts";
import { decodeLatin1, encodeText } from "../bytes.ts";

export const VERSION = "13";
const GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

export const acceptFor = (key: string): string =>
  btoa(decodeLatin1(new Digest("sha1").update(encodeText(key + GUID)).finish()));

const namesWebSocket = (fields: Fields): boolean =>
  listOf(fields.get("upgrade")).includes("websocket") && listOf(fields.get("connection")).includes("upgrade");

/** §4.2.1: the status and text to refuse a request with, or null if it is good. */
export function faultOfRequest({ method, minorVersion, fields, lengthBytes }: RequestHead): [number, string] | null {
  if (!namesWebSocket(fields)) return [426, "this is a WebSocket endpoint"];
  if (method !== "GET" || minorVersion === 0 || lengthBytes !== 0) {
    return [400, "a WebSocket handshake is an HTTP/1.1 GET without a body"];
  }
  if (fields.get("sec-websocket-version") !== VERSION) return [426, `only WebSocket version ${VERSION} is spoken`];
  const hasKey = /^[A-Za-z\d+/]{22}==$/.test(fields.get("sec-websocket-key") ?? "");
  return hasKey ? null : [400, "Sec-WebSocket-Key is missing or malformed"];
}

/** §4.1: what is wrong with a 101 response, or null. */
export function faultOfResponse(fields: Fields, key: string, protocols: readonly string[]): string | null {
  if (!namesWebSocket(fields)) return "the server switched to another protocol";
  if (fields.get("sec-websocket-accept") !== acceptFor(key)) return "the server's Sec-WebSocket-Accept is wrong";
  if (fields.get("sec-websocket-extensions")) return "the server chose an extension that was not offered";
  const protocol = fields.get("sec-websocket-protocol");
  const agreed = protocol === null ? protocols.length === 0 : protocols.includes(protocol);
  return agreed ? null : "the server did not choose one of the subprotocols that were offered";
}
