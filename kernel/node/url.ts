import { format as formatObject, domainToUnicode as fromPunycode, Url } from "unenv/node/url";

export { fileURLToPath, pathToFileURL, Url, urlToHttpOptions } from "unenv/node/url";
export const { URL, URLSearchParams } = globalThis;

/** The package's own prints a warning, which Node keeps from those who only use it through a dependency. */
export function parse(text: string | Url, parseQuery?: boolean, slashesDenoteHost?: boolean): Url {
  if (text instanceof Url) return text;
  const url = new Url();
  url.parse(text, parseQuery, slashesDenoteHost);
  return url;
}

export const format = (url: string | Url, options = {}): string =>
  formatObject(typeof url === "string" ? parse(url) : url, options);

export const resolveObject = (base: string, relative: string): Url =>
  parse(base, false, true).resolveObject(parse(relative, false, true) as never);

export const resolve = (base: string, relative: string): string => resolveObject(base, relative).format();

export const domainToASCII = (domain: string): string =>
  URL.canParse(`ws://${domain}`) ? new URL(`ws://${domain}`).hostname : "";

export const domainToUnicode = (domain: string): string =>
  (fromPunycode as (text: string) => string)(domainToASCII(domain));
