/** An error with one of Node's codes, by which programs tell errors apart. */
export function coded<Kind extends Error>(error: Kind, code: string): Kind & { code: string } {
  return Object.assign(error, { code });
}

export function invalidType(name: string, expected: string, value: unknown): TypeError {
  const received = value === null || value === undefined ? value : `type ${typeof value}`;
  const message = `The "${name}" argument must be ${expected}. Received ${received}`;
  return coded(new TypeError(message), "ERR_INVALID_ARG_TYPE");
}

export function checkInteger(name: string, value: unknown, least: number, most: number): asserts value is number {
  if (typeof value !== "number") throw invalidType(name, "of type number", value);
  if (Number.isInteger(value) && value >= least && value <= most) return;
  const message = `The value of "${name}" is out of range. It must be an integer from ${least} to ${most}. Received ${value}`;
  throw coded(new RangeError(message), "ERR_OUT_OF_RANGE");
}

export function abortError(signal: AbortSignal): Error {
  const error = new Error("The operation was aborted", { cause: signal.reason });
  error.name = "AbortError";
  return coded(error, "ABORT_ERR");
}

/** For what Node has and the guest has not. */
export const notAvailable = (what: string): Error =>
  coded(new Error(`${what} is not available in Barewire`), "ERR_FEATURE_UNAVAILABLE_ON_PLATFORM");

/** Throws for an option that would otherwise be silently without effect. */
export function refuseOptions(caller: string, options: object, names: readonly string[]): void {
  for (const name of names) {
    if (Reflect.get(options, name)) throw notAvailable(`the option "${name}" of ${caller}`);
  }
}

/** Linux's numbers. */
export const ERRNO: Readonly<Record<string, number>> = {
  EPERM: 1,
  ENOENT: 2,
  EIO: 5,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EEXIST: 17,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  EMFILE: 24,
  EROFS: 30,
  EPIPE: 32,
  EPROTO: 71,
  EDESTADDRREQ: 89,
  EMSGSIZE: 90,
  ENOPROTOOPT: 92,
  EADDRINUSE: 98,
  EADDRNOTAVAIL: 99,
  ENETDOWN: 100,
  ENETUNREACH: 101,
  ECONNABORTED: 103,
  ECONNRESET: 104,
  ENOBUFS: 105,
  ENOTCONN: 107,
  ETIMEDOUT: 110,
  ECONNREFUSED: 111,
  EHOSTUNREACH: 113,
  ECANCELED: 125,
};

/** An error as Node makes it for a failed system call. */
export function systemError(
  message: string,
  code: string,
  syscall: string,
  details: object = {},
): NodeJS.ErrnoException {
  return Object.assign(new Error(message), code in ERRNO && { errno: -ERRNO[code] }, { code, syscall }, details);
}
