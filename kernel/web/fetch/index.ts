/** The Fetch Standard's §4, without what only a browser needs: CORS, cookies and caches. */
import { listOf, type OutgoingFields } from "../../../net/http/fields.ts";
import { Aborted, type Content, isBuffered, takeContent } from "../body.ts";
import { decodeLatin1, encodeText } from "../bytes.ts";
import { freezeHeaders, Headers, receivedHeaders, toOutgoingFields } from "../headers.ts";
import { INTERNAL } from "../idl.ts";
import * as lazy from "../lazy.ts";
import { liveSignalOf, Request, type RequestOptions } from "../request.ts";
import { NULL_BODY_STATUSES, REDIRECT_STATUSES, Response } from "../response.ts";
import { URL } from "../url.ts";
import { type Answer, roundTrip } from "./round-trip.ts";

const MAX_REDIRECTS = 20;
const BODY_HEADERS = ["content-encoding", "content-language", "content-location", "content-type", "content-length"];
const CREDENTIAL_HEADERS = ["authorization", "proxy-authorization", "cookie"];
/** These belong to one connection, and a proxy would pass on its client's (RFC 9110 §7.6.1). */
const CONNECTION_HEADERS = ["host", "keep-alive", "upgrade", "expect", "te"];
const FORMATS: Record<string, string | undefined> = { gzip: "gzip", "x-gzip": "gzip", deflate: "deflate" };
const MAX_CODINGS = 5;

export async function fetch(input: Request | URL | string, init?: RequestOptions | null): Promise<Response> {
  const request = new Request(input, init);
  liveSignalOf(request)?.throwIfAborted();
  try {
    const response = request.url.startsWith("data:") ? dataResponse(request.url) : await follow(request);
    if (request.integrity !== "") await checkIntegrity(response, request.integrity);
    return response;
  } catch (error) {
    if (error instanceof Aborted) throw error.cause;
    throw new TypeError(`fetch failed: ${error instanceof Error ? error.message : error}`, { cause: error });
  }
}

async function follow(request: Request): Promise<Response> {
  const { headers } = request;
  const signal = liveSignalOf(request);
  let { method } = request;
  let content = takeContent(request);
  let url = new URL(request.url);
  for (let redirects = 0; ; redirects++) {
    if (url.protocol !== "http:" && url.protocol !== "https:") throw new Error(`${url.protocol} is not supported`);
    const answer = await roundTrip({ url, method, fields: fieldsFor(url, headers), content, signal });
    const { status, fields } = answer.head;
    const isRedirect = request.redirect !== "manual" && REDIRECT_STATUSES.includes(status);
    const location = fields.get("location");
    if (!isRedirect || (location === null && request.redirect === "follow")) return toResponse(answer, url, redirects);

    answer.body?.cancel();
    if (request.redirect === "error") throw new Error("the server redirected, and redirect is set to error");
    if (redirects === MAX_REDIRECTS) throw new Error(`there were more than ${MAX_REDIRECTS} redirects`);
    const next = new URL(lazy.encoding().decodeUtf8(encodeText(location as string, true), false) as string, url);
    if (next.username !== "" || next.password !== "") throw new Error("a redirect's URL holds credentials");
    if (status !== 303 && content !== null && !isBuffered(content)) {
      throw new Error("a redirect needs the body again, and a stream can be sent only once");
    }
    if (status === 303 ? method !== "GET" && method !== "HEAD" : status < 303 && method === "POST") {
      method = "GET";
      content = null;
      for (const name of BODY_HEADERS) headers.delete(name);
    }
    if (next.origin !== url.origin) for (const name of CREDENTIAL_HEADERS) headers.delete(name);
    url = next;
  }
}

/** No content coding is asked for: inflating costs an interpreter more than the bytes saved. */
function fieldsFor(url: URL, headers: Headers): OutgoingFields {
  for (const name of CONNECTION_HEADERS) headers.delete(name);
  if (!listOf(headers.get("connection")).includes("close")) headers.delete("connection");
  if (!headers.has("accept")) headers.set("accept", "*/*");
  if (!headers.has("user-agent")) headers.set("user-agent", navigator.userAgent);
  const fields = toOutgoingFields(headers);
  fields.text = `host: ${url.host}\r\n${fields.text}`;
  return fields;
}

function toResponse({ head, body }: Answer, url: URL, redirects: number): Response {
  const headers = receivedHeaders(head.fields);
  let content: Content | null = body ?? "";
  if (NULL_BODY_STATUSES.includes(head.status)) {
    body?.cancel();
    content = null;
  }
  const codings = listOf(head.fields.get("content-encoding")).reverse();
  const known = codings.length <= MAX_CODINGS && codings.every((coding) => Object.hasOwn(FORMATS, coding));
  if (body && content && codings.length > 0 && known) {
    let stream = lazy.bodyStream().streamOf(body);
    const { DecompressionStream } = lazy.compression();
    for (const coding of codings) stream = stream.pipeThrough(new DecompressionStream(FORMATS[coding] as string));
    content = stream;
    // Left in place, they would mislead the client of a handler that returns this response.
    headers.delete("content-encoding");
    headers.delete("content-length");
  }
  return new Response(INTERNAL, {
    content,
    status: head.status,
    statusText: head.reason,
    headers: freezeHeaders(headers),
    origin: { type: "basic", url: url.href.split("#", 1)[0], redirected: redirects > 0 },
  });
}

/** The Fetch Standard's §6. */
function dataResponse(href: string): Response {
  const url = href.split("#", 1)[0];
  const match = /^data: *([^,]*?)(; *base64)? *,(.*)$/i.exec(url);
  if (match === null) throw new Error("the data: URL has no comma");
  const [, type, base64, escaped] = match;
  const text = escaped.replace(/%([\dA-F]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  const normalType = lazy.multipart().normalizedType(type.startsWith(";") ? `text/plain${type}` : type);
  return new Response(INTERNAL, {
    content: encodeText(base64 ? atob(text) : text, true),
    status: 200,
    statusText: "OK",
    headers: freezeHeaders(new Headers({ "content-type": normalType || "text/plain;charset=US-ASCII" })),
    origin: { type: "basic", url, redirected: false },
  });
}

/** Subresource Integrity §3.3: only the strongest algorithm that is named counts. */
async function checkIntegrity(response: Response, integrity: string): Promise<void> {
  const wanted = [...integrity.matchAll(/(?:^|\s)sha(256|384|512)-([\w+/-]*)/gi)];
  if (wanted.length === 0) return;
  const bits = Math.max(...wanted.map((match) => Number(match[1])));
  const digest = await lazy.crypto().crypto.subtle.digest(`SHA-${bits}`, await response.clone().bytes());
  const actual = btoa(decodeLatin1(new Uint8Array(digest))).replace(/=+$/, "");
  if (!wanted.some((match) => match[2].replaceAll("-", "+").replaceAll("_", "/") === actual)) {
    throw new Error("the response does not match the request's integrity");
  }
}
