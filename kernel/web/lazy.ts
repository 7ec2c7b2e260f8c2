/** The parts that the smallest app never needs. Each is evaluated when it is first asked for. */

function once<Module>(load: () => Module): () => Module {
  let module: Module | undefined;
  return () => {
    module ??= load();
    return module;
  };
}

export const abort = once((): typeof import("./abort.ts") => require("./abort.ts"));
export const blob = once((): typeof import("./blob.ts") => require("./blob.ts"));
export const bodyStream = once((): typeof import("./body-stream.ts") => require("./body-stream.ts"));
export const encoding = once((): typeof import("./encoding.ts") => require("./encoding.ts"));
export const events = once((): typeof import("./events.ts") => require("./events.ts"));
export const formData = once((): typeof import("./form-data.ts") => require("./form-data.ts"));
export const multipart = once((): typeof import("./multipart.ts") => require("./multipart.ts"));
export const searchParams = once((): typeof import("./search-params.ts") => require("./search-params.ts"));
export const streams = once((): typeof import("./streams.ts") => require("./streams.ts"));
export const urlParser = once((): typeof import("whatwg-url-minimum") => require("whatwg-url-minimum"));
export const base64 = once((): typeof import("./base64.ts") => require("./base64.ts"));
export const domException = once((): typeof import("./dom-exception.ts") => require("./dom-exception.ts"));
