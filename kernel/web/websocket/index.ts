import * as lazy from "../lazy.ts";
import type { UpgradeOptions } from "./upgrade.ts";

export type { UpgradeOptions };

/**
 * Accepts a WebSocket handshake. Return `response` from the handler, and `socket` opens. If the request is no valid
 * handshake, `response` is a 400 or 426 that says why, and `socket` gets an error event instead.
 */
export function upgradeWebSocket(
  request: Request,
  options: UpgradeOptions = {},
): { socket: WebSocket; response: Response } {
  return lazy.webSocketUpgrade().upgrade(request, options) as unknown as { socket: WebSocket; response: Response };
}
