import { findSourceLine, type LineTable } from "../../kernel/line-table.ts";
import { UserError } from "../errors.ts";
import { loadWasm } from "../runtime/index.ts";

/** kernel/native/wasm/compiler.c */
interface Compiler {
  readonly memory: WebAssembly.Memory;
  allocate(sizeBytes: number): number;
  compile(source: number, sizeBytes: number): void;
}

/** Compiles a script with the engine's own parser. `lines` places an error in the user's source. */
export async function compileBytecode(code: string, lines: LineTable): Promise<Uint8Array> {
  let bytecode = new Uint8Array(0);
  const memory = (address: number, size: number): Uint8Array =>
    new Uint8Array(compiler.memory.buffer, address >>> 0, size);
  const host = {
    dateMs: () => 0,
    succeed(address: number, sizeBytes: number): void {
      bytecode = memory(address, sizeBytes).slice();
    },
    fail(address: number, sizeBytes: number): never {
      throw describeFailure(new TextDecoder().decode(memory(address, sizeBytes)), lines);
    },
  };
  const compiler = (await WebAssembly.instantiate(await loadWasm("compiler.wasm"), { host }))
    .exports as unknown as Compiler;

  const source = Buffer.from(`${code}\0`);
  const address = compiler.allocate(source.length);
  if (address === 0) throw new UserError(`the bundle, of ${source.length} bytes, is too large to compile`);
  memory(address, source.length).set(source);
  try {
    compiler.compile(address, source.length - 1);
  } catch (error) {
    throw error instanceof RangeError ? describeFailure("it is nested too deeply", lines) : error;
  }
  return bytecode;
}

function describeFailure(report: string, lines: LineTable): UserError {
  const source = findSourceLine(lines, Number(/bundle\.js:(\d+)/.exec(report)?.[1]));
  const place = source ? `${source.file}:${source.line}` : "the bundle";
  return new UserError(`the guest's engine cannot compile ${place}: ${report.split("\n")[0]}`);
}
