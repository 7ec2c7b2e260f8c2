// Calls the whole C boundary with arguments that are mostly right, and otherwise anything. RUNS and SEED come first.
const p = __platform;
const FAMINE_PORT = 0xffff;
let state = SEED;

function below(count) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * count);
}
const pick = (list) => list[below(list.length)];

const EDGES = [
  -1,
  0.5,
  NaN,
  Infinity,
  -0,
  255,
  256,
  4096,
  65534,
  65536,
  2 ** 31 - 1,
  2 ** 31,
  -(2 ** 31),
  2 ** 32 - 1,
  2 ** 32,
  2 ** 53,
  -1e300,
];
const SIZES = [0, 1, 3, 4, 8, 16, 31, 33, 64, 600];
const number = () => (below(8) ? below(pick([1, 3, 5, 17, 70])) : pick(EDGES));
const text = () =>
  pick(["", "a", "é", "€", "\ud800", "😀", "\udc00x"]).repeat(pick(SIZES)) + pick(["", "z".repeat(600), "\ud83d"]);

function bytes() {
  const size = pick(SIZES);
  const buffer = pick([
    () => new ArrayBuffer(size),
    () => new ArrayBuffer(size),
    () => new ArrayBuffer(size, { maxByteLength: 700 }),
    () => new SharedArrayBuffer(size),
    () => new ArrayBuffer(size).transferToImmutable(),
  ])();
  const view = below(2) ? new Uint8Array(buffer) : new Uint8Array(buffer, size >> 1, size >> 2);
  if (!buffer.immutable) p.fillRandom(view);
  return below(5) ? view : spoil(view);
}

/** Detaches, shrinks or grows a view's buffer, if it lets itself be. */
function spoil(view) {
  try {
    view.buffer[pick(["transfer", "transferToFixedLength", "transferToImmutable", "resize", "resize"])](pick(SIZES));
  } catch {}
  return view;
}

/** What calls have returned, by kind, and the views that have been pinned. */
const kept = { mapping: [], allocation: [], pin: [], digest: [], zlib: [], context: [], session: [], pinned: [] };
const one = (kind) => () => pick(kept[kind]);
let coercions = 0;
const trap = () => coercions++;
const ANYTHING = [
  ...[number, text, bytes, ...Object.keys(kept).map(one)],
  ...[undefined, null, true, 1n, 2n ** 70n, Symbol(), p.assets].map((value) => () => value),
  () => [1, 2],
  () => () => 0,
  () => new Uint16Array(4),
  () => new DataView(new ArrayBuffer(8)),
  () => Object.create(Uint8Array.prototype),
  () => ({ valueOf: trap, toString: trap }),
  () => new Proxy(new Uint8Array(8), { get: trap }),
];

const [n, b, flag] = [number, bytes, () => below(2) === 0];
const [digest, zlib, context, session] = ["digest", "zlib", "context", "session"].map(one);
/** For each call: what it takes, and the kind of what it gives. */
const CALLS = {
  run: [[text, n]],
  exit: [[() => pick([-1, 256, 0.5, "0"])]],
  unmaskIrq: [[n]],
  nowMs: [[]],
  spinUs: [[n]],
  writeConsole: [[() => pick([text, b])()]],
  readConsole: [[]],
  fillRandom: [[b]],
  memoryUsage: [[]],
  readPort: [[n, n]],
  writePort: [[n, n, n]],
  mapDevice: [[() => 4 * n(), n], "mapping"],
  readDevice: [[one("mapping"), n]],
  writeDevice: [[one("mapping"), n, n]],
  allocateDma: [[n, n], "allocation"],
  freeDma: [[() => pick(kept.allocation)?.address]],
  pinDma: [[b], "pin"],
  unpinDma: [[one("pin")]],
  onesComplementSum: [[b, n, n, n]],
  copy: [[b, n, n, b, n]],
  sameBits: [[b, n, n, b, b]],
  decode: [[b, n, n, flag]],
  encode: [[text, () => (below(4) ? b() : null), n, flag]],
  release: [[() => pick([digest, zlib, context, session])()]],
  isSeeded: [[]],
  digestNew: [[n], "digest"],
  digestCopy: [[digest], "digest"],
  digestUpdate: [[digest, b]],
  digestFinish: [[digest, b]],
  zlibNew: [[n, () => pick([9, -9, 25, n()]), n, n, n], "zlib"],
  zlibSetDictionary: [[zlib, b]],
  zlibRun: [[zlib, b, b, n]],
  zlibConsumed: [[zlib]],
  zlibProduced: [[zlib]],
  zlibMessage: [[zlib, b]],
  zlibReset: [[zlib]],
  crc32: [[b, n]],
  tlsContextNew: [[n, n], "context"],
  tlsTrust: [[context, b]],
  tlsTrustRoots: [[context]],
  tlsSetChain: [[context, b]],
  tlsSetKey: [[context, b, b]],
  tlsAddProtocol: [[context, b]],
  tlsErrorText: [[n, b]],
  tlsSessionNew: [[context, b, b], "session"],
  tlsHandshake: [[session, b]],
  tlsRead: [[session, b, b]],
  tlsConsumed: [[session]],
  tlsWrite: [[session, b]],
  tlsCloseNotify: [[session]],
  tlsTakeOutput: [[session, b]],
  tlsFindings: [[session]],
  tlsDescribe: [[session, b]],
};

const functions = { ...p, ...__extras };
const names = Object.keys(functions).filter((name) => typeof functions[name] === "function");
const outcomes = Object.fromEntries(
  names.map((name) => [name, { returned: 0, TypeError: 0, RangeError: 0, InternalError: 0 }]),
);

function forget(kind, value) {
  try {
    if (kind === "allocation") p.freeDma(value.address);
    if (kind === "pin") p.unpinDma(value);
  } catch {
    // A random call got there first.
  }
}

function keep(kind, value) {
  if (kept[kind].push(value) > 4) forget(kind, kept[kind].shift());
}

function callOnce() {
  const name = pick(names);
  const [makers, kind] = CALLS[name] ?? [Array(5).fill(n)];
  const args = makers.map((make) => (below(10) || name === "exit" ? make : pick(ANYTHING))());
  if (below(20) === 0) args.length = below(args.length + 3);
  const call = functions[name];
  const famine = below(40) ? 0 : 2 + below(8);
  let [result, outcome] = [undefined, "returned"];
  try {
    p.writePort(FAMINE_PORT, 4, famine);
    result = call(...args);
    p.writePort(FAMINE_PORT, 4, 0);
  } catch (error) {
    p.writePort(FAMINE_PORT, 4, 0);
    // With no memory at all, the engine cannot make the error.
    outcome = error === null && famine ? "InternalError" : error.name;
    if (!(outcome in outcomes[name])) throw error;
  }
  outcomes[name][outcome]++;
  if (outcome !== "returned" || !kind) return;
  keep(kind, result);
  if (kind === "pin") keep("pinned", args[0]);
  if (kind === "allocation") keep("pinned", new Uint8Array(result.buffer));
  if (kept.pinned.length > 0) spoil(pick(kept.pinned));
}

function usedAfter(runs) {
  for (let run = 0; run < runs; run++) callOnce();
  for (const [kind, values] of Object.entries(kept)) for (const value of values.splice(0)) forget(kind, value);
  return p.memoryUsage().usedBytes;
}

const grownBytes = -usedAfter(RUNS / 4) + usedAfter((3 * RUNS) / 4);
p.writeConsole(`\n${JSON.stringify({ outcomes, coercions, grownBytes })}`);
