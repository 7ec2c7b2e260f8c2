export {
  fileURLToPath,
  format,
  parse,
  pathToFileURL,
  resolve,
  resolveObject,
  URL,
  URLSearchParams,
  Url,
  urlToHttpOptions,
} from "unenv/node/url";

import { domainToUnicode as decodePunycode } from "unenv/node/url";

export const domainToASCII = (domain: string): string =>
  URL.canParse(`ws://${domain}`) ? new URL(`ws://${domain}`).hostname : "";

export const domainToUnicode = (domain: string): string =>
  (decodePunycode as (text: string) => string)(domainToASCII(domain));
