/** Which of Node's modules the guest has. docs/node.md says the same for people, and a test holds both against Node. */

interface NodeModule {
  /** Under kernel/node, without `.ts`. By default, the module's name. */
  readonly file?: string;
  /** The functions and classes of Node's module that ours lacks, separated by spaces. A call to one fails by name. */
  readonly missing?: string;
}

const RESOLVERS = "Resolver lookupService resolveAny resolveCaa resolveNaptr resolveSoa";

export const NODE_MODULES: Readonly<Record<string, NodeModule>> = {
  assert: { missing: "CallTracker" },
  "assert/strict": { missing: "CallTracker" },
  async_hooks: { missing: "createHook executionAsyncId executionAsyncResource triggerAsyncId" },
  buffer: { missing: "resolveObjectURL transcode" },
  console: {},
  crypto: {
    missing: `Certificate Cipher Cipheriv Decipher Decipheriv DiffieHellman DiffieHellmanGroup ECDH Sign Verify
      X509Certificate checkPrime checkPrimeSync createCipher createCipheriv createDecipher createDecipheriv createDiffieHellman
      createDiffieHellmanGroup createECDH createPrivateKey createPublicKey createSign createVerify diffieHellman
      generateKey generateKeyPair generateKeyPairSync generateKeySync generatePrime generatePrimeSync getCipherInfo
      getCiphers getCurves getDiffieHellman getFips privateDecrypt privateEncrypt publicDecrypt publicEncrypt
      scrypt scryptSync secureHeapUsed setEngine setFips sign verify`,
  },
  dgram: {},
  diagnostics_channel: {},
  dns: { missing: RESOLVERS },
  "dns/promises": { missing: RESOLVERS },
  events: {},
  fs: {
    file: "fs/index",
    missing:
      "Dir WriteStream openAsBlob opendir opendirSync readv readvSync statfs statfsSync unwatchFile watch watchFile writev writevSync",
  },
  "fs/promises": { missing: "lchmod opendir statfs watch" },
  http: { file: "http/index", missing: "setMaxIdleHTTPParsers" },
  https: {},
  module: { missing: "Module SourceMap findSourceMap isBuiltin register runMain syncBuiltinESMExports" },
  net: {
    file: "net/index",
    missing:
      "BlockList SocketAddress getDefaultAutoSelectFamily getDefaultAutoSelectFamilyAttemptTimeout setDefaultAutoSelectFamily setDefaultAutoSelectFamilyAttemptTimeout",
  },
  os: { missing: "getPriority loadavg setPriority userInfo" },
  path: { missing: "matchesGlob" },
  perf_hooks: {
    missing:
      "Performance PerformanceEntry PerformanceMark PerformanceMeasure PerformanceObserver PerformanceObserverEntryList PerformanceResourceTiming createHistogram monitorEventLoopDelay",
  },
  process: {
    missing: `abort assert availableMemory chdir constrainedMemory cpuUsage dlopen getActiveResourcesInfo kill loadEnvFile
      openStdin reallyExit resourceUsage setUncaughtExceptionCaptureCallback umask`,
  },
  punycode: {},
  querystring: {},
  readline: { missing: "clearLine clearScreenDown cursorTo emitKeypressEvents moveCursor" },
  stream: { missing: "duplexPair" },
  "stream/consumers": {},
  "stream/promises": {},
  "stream/web": {},
  string_decoder: {},
  timers: { missing: "active enroll unenroll" },
  "timers/promises": {},
  tls: {
    missing: "SecureContext checkServerIdentity convertALPNProtocols createSecureContext createSecurePair getCiphers",
  },
  tty: { missing: "ReadStream WriteStream" },
  url: {},
  util: {
    missing:
      "MIMEParams MIMEType aborted getSystemErrorMap log parseArgs parseEnv transferableAbortController transferableAbortSignal",
  },
  "util/types": { missing: "isExternal isModuleNamespaceObject isProxy" },
  zlib: {
    missing:
      "BrotliCompress BrotliDecompress brotliCompress brotliCompressSync brotliDecompress brotliDecompressSync createBrotliCompress createBrotliDecompress",
  },
};

interface AbsentModule {
  readonly missing: string;
  /** What is true of a program that never uses the module. */
  readonly facts?: object;
  /** Servers import it for a feature that is off by default, so a warning would only alarm. */
  readonly quiet?: boolean;
}

/** What a dependency gets when it imports a module that the guest has not. */
export const ABSENT_MODULES: Readonly<Record<string, AbsentModule | undefined>> = {
  child_process: { missing: "ChildProcess exec execFile execFileSync execSync fork spawn spawnSync" },
  cluster: {
    missing: "Worker disconnect fork on setupMaster setupPrimary",
    facts: { isPrimary: true, isMaster: true, isWorker: false },
  },
  domain: { missing: "Domain create createDomain" },
  http2: {
    missing: "Http2ServerRequest Http2ServerResponse connect createSecureServer createServer getDefaultSettings",
    facts: { constants: {} },
    quiet: true,
  },
  inspector: { missing: "Session close open url waitForDebugger" },
  "readline/promises": { missing: "Interface Readline createInterface" },
  repl: { missing: "REPLServer Recoverable start" },
  v8: {
    missing:
      "deserialize getHeapSnapshot getHeapSpaceStatistics getHeapStatistics serialize setFlagsFromString writeHeapSnapshot",
  },
  vm: { missing: "Script compileFunction createContext isContext runInContext runInNewContext runInThisContext" },
  worker_threads: {
    missing: "BroadcastChannel MessageChannel MessagePort Worker receiveMessageOnPort",
    facts: { isMainThread: true, parentPort: null, threadId: 0, workerData: null },
  },
};
