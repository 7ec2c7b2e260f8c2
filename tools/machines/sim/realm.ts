import { url as inspectorUrl } from "node:inspector";
import vm from "node:vm";
import type { Bundle } from "../../bundle/index.ts";
import { mapToFiles } from "./source-map.ts";

/** The globals of a guest's own realm. What the platform gives the guest is made with these, so `instanceof` holds. */
export type GuestGlobals = typeof globalThis;

export type SimBundle = Pick<Bundle, "code"> & Partial<Bundle>;

export interface Watchdog {
  /** Ends the guest if it is still running after this long, in real time. */
  readonly timeout?: number;
  /** Ends the guest if SIGINT comes while it runs. */
  readonly breakOnSigint?: boolean;
}

/** V8 has these and QuickJS has not. */
const ABSENT_GLOBALS = ["console", "Intl", "WebAssembly"];

/** Running any script drains the context's promise jobs. This one also makes a call under the watchdog. */
const ENTER = new vm.Script("__enter()", { filename: "platform" });

const compiled = new WeakMap<SimBundle, vm.Script>();

function compile(bundle: SimBundle): vm.Script {
  let script = compiled.get(bundle);
  if (!script) {
    const map = bundle.map && inspectorUrl() && Buffer.from(mapToFiles(bundle.map, bundle.inputs)).toString("base64");
    const mapComment = map ? `\n//# sourceMappingURL=data:application/json;base64,${map}` : "";
    script = new vm.Script(bundle.code + mapComment, { filename: "bundle.js" });
    compiled.set(bundle, script);
  }
  return script;
}

/** A bare V8 context with its own queue of promise jobs, which runs only when it is told to. */
export class Realm {
  readonly globals: GuestGlobals;
  private readonly context: vm.Context;
  private entry: () => void = () => {};

  constructor() {
    // Where Node has it (20.18), this makes an ordinary global object, which is many times quicker to read.
    const sandbox = vm.constants?.DONT_CONTEXTIFY ?? Object.create(null);
    this.context = vm.createContext(sandbox, { name: "barewire guest", microtaskMode: "afterEvaluate" });
    this.globals = this.evaluate("globalThis");
    for (const name of ABSENT_GLOBALS) Reflect.deleteProperty(this.globals, name);
    this.define({ __enter: () => this.entry() });
  }

  define(globals: Record<string, unknown>): void {
    for (const [name, value] of Object.entries(globals)) {
      Object.defineProperty(this.globals, name, { value, writable: true, configurable: true });
    }
  }

  evaluate<Result>(source: string): Result {
    return vm.runInContext(source, this.context);
  }

  /** Makes `Date` and `Math.random` answer from the machine, not the host. */
  virtualize(nowMs: () => number, random: () => number): void {
    const { Date: RealDate, Math: guestMath } = this.globals;
    const GuestDate = new Proxy(RealDate, {
      construct: (target, args, subclass) => Reflect.construct(target, args.length > 0 ? args : [nowMs()], subclass),
      apply: () => new RealDate(nowMs()).toString(),
    });
    RealDate.now = nowMs;
    RealDate.prototype.constructor = GuestDate;
    guestMath.random = random;
    this.define({ Date: GuestDate });
  }

  /** Runs the bundle, then its promise jobs. */
  load(bundle: SimBundle, watchdog?: Watchdog): void {
    compile(bundle).runInContext(this.context, { ...watchdog, displayErrors: false });
  }

  /** Calls `entry`, then runs the guest's promise jobs. */
  enter(entry: () => void, watchdog?: Watchdog): void {
    this.entry = entry;
    ENTER.runInContext(this.context, { ...watchdog, displayErrors: false });
  }
}
