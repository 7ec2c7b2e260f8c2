const DESCRIPTIONS = {
  EACCES: "permission denied",
  EADDRINUSE: "address already in use",
  EADDRNOTAVAIL: "address not available",
  EAI_AGAIN: "no name server answered",
  EAI_FAIL: "the name server failed",
  EBADF: "socket is closed",
  ECANCELED: "operation cancelled",
  ECONNABORTED: "connection aborted",
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset by peer",
  EDESTADDRREQ: "destination address required",
  EHOSTUNREACH: "host is unreachable",
  EINVAL: "invalid argument",
  EMFILE: "too many open sockets",
  EMSGSIZE: "message too long",
  ENETDOWN: "network is down",
  ENETUNREACH: "network is unreachable",
  ENOBUFS: "no buffer space available",
  ENODATA: "the name has no address of that kind",
  ENODEV: "no such interface",
  ENOPROTOOPT: "protocol not available",
  ENOTCONN: "socket is not connected",
  ENOTFOUND: "name not found",
  EPIPE: "socket is closed for writing",
  EPROTO: "protocol error",
  ETIMEDOUT: "timed out",
} as const;

/** The codes of POSIX, and Node's for name look-ups. */
export type NetErrorCode = keyof typeof DESCRIPTIONS;

/** Every failure that the stack reports. The message reads `ECONNREFUSED: connection refused (connect 10.0.2.2:80)`. */
export class NetError extends Error {
  override readonly name = "NetError";
  readonly code: NetErrorCode;

  /** `detail` says what was being done, and to what. */
  constructor(code: NetErrorCode, detail?: string) {
    super(`${code}: ${DESCRIPTIONS[code]}${detail === undefined ? "" : ` (${detail})`}`);
    this.code = code;
  }
}
