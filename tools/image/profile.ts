/** Turns the samples of a guest that was booted with `profile` into a .cpuprofile. kernel/native/pc/profile.c writes them. */
import type { Profiler, Runtime } from "node:inspector";
import { findSourceLine, type LineTable } from "../../kernel/line-table.ts";
import { UserError } from "../errors.ts";
import type { Elf } from "./elf.ts";
import { inspectImage } from "./index.ts";

export const PROFILE_PORT = 0x4f4;

const FORMAT_VERSION = 1;
/** Each sample stands for one tick of the guest's timer. The time that sampling itself takes is left out. */
const SAMPLE_US = 1000;
/** Half an hour's worth. */
const MOST_SAMPLES = 1_800_000;
const [MOST_FRAMES, LONGEST_NAME] = [64, 48];

const IDLE = "clock_sleep_until";
/** Time in the interpreter is its JavaScript function's own. Any other C function is shown, under the one it serves. */
const INTERPRETER = "JS_CallInternal";

type Node = Required<Pick<Profiler.ProfileNode, "id" | "callFrame" | "hitCount" | "children">>;

const callFrame = (functionName: string, url = "", lineNumber = -1): Runtime.CallFrame => ({
  functionName,
  scriptId: "0",
  url,
  lineNumber,
  columnNumber: -1,
});

export class ProfileRecorder {
  private readonly elf: Elf;
  private readonly lines: LineTable;
  private readonly nodes: Node[] = [{ id: 1, callFrame: callFrame("(root)"), hitCount: 0, children: [] }];
  private readonly nodesByPlace = new Map<string, Node>();
  private readonly samples: number[] = [];
  private readonly reader = this.readSamples();
  private number = 0;
  private scale = 1;

  constructor(image: Uint8Array) {
    const info = inspectImage(image);
    if (!info) throw new UserError("only an image that barewire built can be profiled");
    this.elf = info.elf;
    this.lines = info.lineTable();
    this.reader.next();
  }

  /** Takes each byte that the guest writes to `PROFILE_PORT`. From a byte that makes no sense on, all are ignored. */
  readonly add = (byte: number): void => {
    this.number += (byte & 0x7f) * this.scale;
    this.scale *= 0x80;
    if (byte & 0x80) return;
    this.reader.next(this.number);
    this.number = 0;
    this.scale = 1;
  };

  finish(): Profiler.Profile {
    const { nodes, samples } = this;
    return {
      nodes,
      startTime: 0,
      endTime: samples.length * SAMPLE_US,
      samples,
      timeDeltas: samples.map(() => SAMPLE_US),
    };
  }

  private *readSamples(): Generator<void, void, number> {
    const stack = [this.nodes[0]];
    while (this.samples.length < MOST_SAMPLES && (yield) === FORMAT_VERSION) {
      const [instruction, kept, added] = [yield, yield, yield];
      if (!(kept < stack.length && kept + added <= MOST_FRAMES)) return;
      stack.length = 1 + kept;
      for (let frame = 0; frame < added; frame++) {
        const [address, line, column, length] = [yield, yield, yield, yield];
        if (!(length <= LONGEST_NAME)) return;
        let name = "";
        while (name.length < length) name += String.fromCharCode(yield);
        const described = address ? this.nativeFrame(address) : this.scriptFrame(name, line);
        stack.push(this.child(stack[stack.length - 1], described, column));
      }
      this.record(stack[stack.length - 1], this.nativeFrame(instruction));
    }
  }

  private record(caller: Node, running: Runtime.CallFrame): void {
    const { functionName } = running;
    const isOwn = functionName === INTERPRETER || functionName === caller.callFrame.functionName;
    const node = isOwn ? caller : this.child(caller, functionName === IDLE ? callFrame("(idle)") : running, 0);
    node.hitCount++;
    this.samples.push(node.id);
  }

  private nativeFrame(address: number): Runtime.CallFrame {
    return callFrame(this.elf.symbolAt(address)?.name ?? "(program)", "native");
  }

  private scriptFrame(name: string, bundleLine: number): Runtime.CallFrame {
    const { file, line } = findSourceLine(this.lines, bundleLine) ?? { file: "bundle.js", line: bundleLine };
    return callFrame(name, file, line - 1);
  }

  private child(parent: Node, frame: Runtime.CallFrame, column: number): Node {
    const place = `${parent.id} ${frame.functionName} ${frame.url}:${frame.lineNumber}:${column}`;
    let node = this.nodesByPlace.get(place);
    if (!node) {
      node = { id: this.nodes.length + 1, callFrame: frame, hitCount: 0, children: [] };
      this.nodes.push(node);
      this.nodesByPlace.set(place, node);
      parent.children.push(node.id);
    }
    return node;
  }
}
