/** The gateway's bounds. docs/limits.md says what happens past each. */
export interface GatewayLimits {
  /** Open TCP connections, inbound and outbound together. */
  readonly tcpFlows: number;
  readonly udpFlows: number;
  /** A UDP flow is forgotten after this long a silence. */
  readonly udpIdleMs: number;
  /** Name look-ups under way. */
  readonly lookups: number;
  /** How long a connection to a published port waits for the guest to appear. */
  readonly bootWaitMs: number;
  /** How long after its first refusal a guest's port is still taken to be starting, and is tried again. */
  readonly listenWaitMs: number;
  readonly leaseSeconds: number;
}

export const DEFAULT_LIMITS: GatewayLimits = {
  tcpFlows: 16_384,
  udpFlows: 512,
  udpIdleMs: 120_000, // The least that RFC 4787 §4.3 allows.
  lookups: 64,
  bootWaitMs: 120_000,
  listenWaitMs: 30_000,
  leaseSeconds: 86_400,
};
