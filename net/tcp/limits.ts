import { NetError } from "../errors.ts";
import { checkInteger } from "../limits.ts";

/** TCP's bounds. docs/limits.md says what happens at each. */
export interface TcpLimits {
  /** Connections in any state but TIME-WAIT. */
  connections: number;
  /** Connections remembered in TIME-WAIT. */
  timeWaitConnections: number;
  /** The most that one connection's receive window grows to. */
  receiveBufferBytes: number;
  /** The most that one connection queues before its writer is told to wait. */
  sendBufferBytes: number;
  /** The receive buffers of all connections together. */
  receiveMemoryBytes: number;
  /** The send buffers of all connections together. */
  sendMemoryBytes: number;
}

const MIB = 1024 * 1024;

/** A guest works out `connections` and the two memories from the size of its heap. */
const DEFAULT_LIMITS: TcpLimits = {
  connections: 16_384,
  timeWaitConnections: 4096,
  receiveBufferBytes: MIB,
  sendBufferBytes: 2 * MIB,
  receiveMemoryBytes: 4 * MIB,
  sendMemoryBytes: 4 * MIB,
};

export function resolveLimits(given: Partial<TcpLimits>): TcpLimits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(given) as (keyof TcpLimits)[]) {
    if (!Object.hasOwn(limits, name)) {
      throw new NetError("EINVAL", `TCP has no limit named ${name}; it has ${Object.keys(limits).join(", ")}`);
    }
    const least = name.endsWith("Bytes") ? 4096 : 1;
    limits[name] = checkInteger(`the TCP limit ${name}`, given[name] ?? limits[name], least, 1024 * MIB);
  }
  return limits;
}
