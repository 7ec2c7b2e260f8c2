import { NetError } from "../errors.ts";
import { checkInteger } from "../limits.ts";
import type { SocketOptions } from "./socket.ts";

/** A socket's options, all present. It never changes, so the connections of a listener share one. */
export type Settings = Readonly<Required<SocketOptions>>;

export const DEFAULT_SETTINGS: Settings = {
  noDelay: false,
  keepAliveMs: 0,
  userTimeoutMs: 0,
  congestionControl: "cubic",
  hopLimit: 0,
  dscp: 0,
};

const MAX_MS = Number.MAX_SAFE_INTEGER;

/** Throws EINVAL for a value that is out of range. */
export function withOptions(settings: Settings, options: SocketOptions): Settings {
  const congestionControl = options.congestionControl ?? settings.congestionControl;
  if (congestionControl !== "cubic" && congestionControl !== "newreno") {
    throw new NetError("EINVAL", `congestionControl must be "cubic" or "newreno", not ${String(congestionControl)}`);
  }
  return {
    noDelay: options.noDelay ?? settings.noDelay,
    keepAliveMs: checkInteger("keepAliveMs", options.keepAliveMs ?? settings.keepAliveMs, 0, MAX_MS),
    userTimeoutMs: checkInteger("userTimeoutMs", options.userTimeoutMs ?? settings.userTimeoutMs, 0, MAX_MS),
    congestionControl,
    hopLimit: checkInteger("hopLimit", options.hopLimit ?? settings.hopLimit, 0, 255),
    dscp: checkInteger("dscp", options.dscp ?? settings.dscp, 0, 63),
  };
}
