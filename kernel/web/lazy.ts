/** The parts that the smallest app never needs. Each is evaluated on first use, and bundled only if it is named. */

// @__NO_SIDE_EFFECTS__
function once<Module>(load: () => Module): () => Module {
  let module: Module | undefined;
  return () => {
    module ??= load();
    return module;
  };
}

export const abort = once((): typeof import("./abort.ts") => require("./abort.ts"));
export const base64 = once((): typeof import("./base64.ts") => require("./base64.ts"));
export const blob = once((): typeof import("./blob.ts") => require("./blob.ts"));
export const bodyStream = once((): typeof import("./body-stream.ts") => require("./body-stream.ts"));
export const compression = once((): typeof import("./compression.ts") => require("./compression.ts"));
export const crypto = once((): typeof import("./crypto.ts") => require("./crypto.ts"));
export const domException = once((): typeof import("./dom-exception.ts") => require("./dom-exception.ts"));
export const encoding = once((): typeof import("./encoding.ts") => require("./encoding.ts"));
export const eventSource = once((): typeof import("./event-source.ts") => require("./event-source.ts"));
export const events = once((): typeof import("./events.ts") => require("./events.ts"));
export const fetch = once((): typeof import("./fetch/index.ts") => require("./fetch/index.ts"));
export const formData = once((): typeof import("./form-data.ts") => require("./form-data.ts"));
export const multipart = once((): typeof import("./multipart.ts") => require("./multipart.ts"));
export const searchParams = once((): typeof import("./search-params.ts") => require("./search-params.ts"));
export const streams = once((): typeof import("./streams.ts") => require("./streams.ts"));
export const structuredClone = once((): typeof import("./structured-clone.ts") => require("./structured-clone.ts"));
export const textStreams = once((): typeof import("./text-streams.ts") => require("./text-streams.ts"));
export const urlParser = once((): typeof import("./url-parser.ts") => require("./url-parser.ts"));
export const userTiming = once((): typeof import("./user-timing.ts") => require("./user-timing.ts"));
export const webSocket = once((): typeof import("./websocket/socket.ts") => require("./websocket/socket.ts"));
export const webSocketUpgrade = once((): typeof import("./websocket/upgrade.ts") => require("./websocket/upgrade.ts"));
