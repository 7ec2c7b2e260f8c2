import { join } from "node:path";
import { findToolchain } from "./toolchain.ts";

/** The licence file of each library that is compiled into the runtime, by the library's name. */
export async function runtimeLicences(): Promise<Record<string, string>> {
  const { vendor, zigLibrary } = await findToolchain();
  return {
    "quickjs-ng": join(vendor, "quickjs-ng/LICENSE"),
    mbedtls: join(vendor, "mbedtls/LICENSE"),
    zlib: join(vendor, "zlib/LICENSE"),
    musl: join(zigLibrary, "libc/musl/COPYRIGHT"),
  };
}
