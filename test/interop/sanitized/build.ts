// Builds the engine, the bindings and the extras for 32-bit Linux, with the sanitizers, from the runtime's own recipe.
import { execFile, execFileSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "../../../tools/runtime/build.ts";
import { RECIPES } from "../../../tools/runtime/recipes.ts";
import { findToolchain } from "../../../tools/runtime/toolchain.ts";

const FLAGS = `-m32 -msse2 -mfpmath=sse -g1 -w -funsigned-char -fno-strict-aliasing -fsanitize=address
  -D_GNU_SOURCE -D_TIME_BITS=64 -D_FILE_OFFSET_BITS=64 -DZ_SOLO -DMBEDTLS_CONFIG_FILE="mbedtls-config.h"
  -I$VENDOR/quickjs-ng -I$VENDOR/mbedtls/include -I$VENDOR/zlib -I$NATIVE/extras`.split(/\s+/);
const UNDEFINED_BEHAVIOUR = ["-fsanitize=undefined,float-cast-overflow", "-fno-sanitize-recover=all"];

export async function buildSanitized(folder) {
  const units = [...RECIPES["runtime-extras.elf"]().units, { source: "$NATIVE/../../test/interop/sanitized/machine.c" }]
    .filter(({ source }) => !/^\$(ZIG|NATIVE\/(pc|libc)\/)/.test(source))
    .map((unit) => ({
      ...unit,
      flags: /^\$NATIVE\/(platform|extras)/.test(unit.source) ? [...FLAGS, ...UNDEFINED_BEHAVIOUR] : FLAGS,
    }));
  const toolchain = {
    ...(await findToolchain()),
    zigVersion: `gcc ${execFileSync("gcc", ["-dumpfullversion"])}`,
    run: (program, args) => promisify(execFile)("gcc", program === "clang" ? args : [...args.slice(1), "-lm"]),
  };
  const linkFlags = ["-m32", "-fsanitize=address,undefined"];
  const program = join(folder, "sanitized");
  await build(toolchain, new Map([[{ title: "the sanitized runtime", units, linker: "ld.lld", linkFlags }, program]]));
  return program;
}
