import { isFieldText, isToken, OutgoingFields } from "../../../net/http/index.ts";
import { coded } from "../internal/errors.ts";

export type HeaderValue = string | number | readonly string[];

/** An object, a list of pairs, or names and values in turn. */
export type HeaderList =
  Record<string, HeaderValue | undefined> | readonly (HeaderValue | readonly [string, HeaderValue])[];

export interface Header {
  readonly name: string;
  readonly value: HeaderValue;
}

export function validateHeaderName(name: string, label = "Header name"): void {
  if (typeof name === "string" && isToken(name)) return;
  throw coded(new TypeError(`${label} must be a valid HTTP token ["${name}"]`), "ERR_INVALID_HTTP_TOKEN");
}

export function validateHeaderValue(name: string, value: unknown): void {
  if (value === undefined) {
    throw coded(new TypeError(`Invalid value "undefined" for header "${name}"`), "ERR_HTTP_INVALID_HEADER_VALUE");
  }
  if (!isFieldText(`${value}`))
    throw coded(new TypeError(`Invalid character in header content ["${name}"]`), "ERR_INVALID_CHAR");
}

export function pairsOf(headers: HeaderList): (readonly [string, HeaderValue])[] {
  if (!Array.isArray(headers)) return Object.entries(headers) as [string, HeaderValue][];
  if (Array.isArray(headers[0])) return headers;
  return headers.flatMap((name, i) => (i % 2 === 0 ? [[name, headers[i + 1]] as const] : []));
}

export function toFields(headers: Iterable<Header>): OutgoingFields {
  const fields = new OutgoingFields();
  for (const { name, value } of headers) {
    // An array is the caller's, and may have changed since it was checked.
    if (typeof value === "string" || typeof value === "number") fields.addChecked(name, name.toLowerCase(), `${value}`);
    else if (!Array.isArray(value)) fields.add(name, `${value}`);
    else if (name.toLowerCase() === "cookie") fields.add(name, value.join("; "));
    else for (const one of value) fields.add(name, `${one}`);
  }
  return fields;
}
