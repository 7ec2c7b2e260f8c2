/**
 * What goes into each built file, and with which flags. Paths start at $NATIVE (kernel/native), $VENDOR or $ZIG (zig's
 * library), so that a recipe reads, and hashes, the same on every machine.
 */
import { sourcesIn } from "./sources.ts";

export interface Unit {
  readonly source: string;
  readonly flags: readonly string[];
  /** A header of ours that the flags make a foreign source include. */
  readonly configuration?: string;
}

export interface Recipe {
  /** For progress messages. */
  readonly title: string;
  /** The slowest first, so that the cores end together. */
  readonly units: readonly Unit[];
  readonly linker: "ld.lld" | "wasm-ld";
  readonly linkFlags: readonly string[];
}

const words = (text: string): string[] => text.trim().split(/\s+/);

// Every object is built here, so all can pass arguments in registers, and count on the stack's alignment: a function
// that must align it for itself loses a register.
const X86 = words(`
  --target=i386-unknown-none-elf -march=pentium4 -mtune=generic -mregparm=3 -mstack-alignment=16 -fno-pic -O2`);
// For emulators, where an indirect jump costs as much as several direct ones, and a vector instruction may be a call.
const X86_ENGINE = words(`
  -fno-jump-tables -fno-vectorize -fno-slp-vectorize -fno-unroll-loops
  -mllvm -disable-machine-licm -mllvm -x86-cmov-converter=false`);
const WASM = words("--target=wasm32-unknown-unknown -mbulk-memory -msign-ext -mnontrapping-fptoint -Os");

// musl's headers for i386 suit wasm32 too: both have 32-bit longs and pointers, and nothing here uses long double.
const COMMON = words(`
  -std=gnu11 -nostdinc -DNDEBUG -ffunction-sections -fdata-sections -fomit-frame-pointer -fno-stack-protector
  -fno-asynchronous-unwind-tables -fno-math-errno -fno-strict-aliasing -funsigned-char
  -isystem $ZIG/libc/include/x86-linux-musl -isystem $ZIG/libc/include/generic-musl -isystem $ZIG/include`);
const STRICT = words("-Wall -Wextra -Werror");
const QUICKJS = words("-D_GNU_SOURCE -isystem $VENDOR/quickjs-ng");
const MUSL = words(`
  -w -D_XOPEN_SOURCE=700 -I$ZIG/libc/musl/arch/i386 -I$ZIG/libc/musl/arch/generic
  -I$ZIG/libc/musl/src/include -I$ZIG/libc/musl/src/internal`);

// The portable C, not musl's x87 assembly: emulators compute SSE natively, and x87 in software.
const MUSL_MATH = words(`
  __cos __expo2 __math_divzero __math_invalid __math_oflow __math_uflow __math_xflow __rem_pio2 __rem_pio2_large __sin
  __tan acos acosh asin asinh atan atan2 atanh cbrt ceil cos cosh exp exp_data expm1 floor fmax fmin fmod frexp hypot
  ldexp log log10 log1p log2 log2_data log_data modf pow pow_data rint round scalbn sin sinh tan tanh trunc`);
const MUSL_STRING = words("memchr memcmp memrchr strchr strchrnul strcmp strlen strncmp strrchr strstr");

function musl(target: readonly string[], folder: string, names: readonly string[], ...more: readonly string[]): Unit[] {
  return names.map((name) => ({
    source: `$ZIG/libc/musl/src/${folder}/${name}.c`,
    flags: [...target, ...COMMON, ...MUSL, ...more],
  }));
}

function ours(target: readonly string[], files: readonly string[], ...more: readonly string[]): Unit[] {
  return files.map((file) => ({
    source: `$NATIVE/${file}`,
    flags: [...target, ...COMMON, ...STRICT, ...QUICKJS, ...more],
  }));
}

function engine(target: readonly string[]): Unit[] {
  const flags = [...target, ...COMMON, ...QUICKJS, "-w"];
  const parts = words("libregexp libunicode dtoa").map((name) => ({ source: `$VENDOR/quickjs-ng/${name}.c`, flags }));
  return [...ours(target, ["engine/engine.c"]), ...parts, ...musl(target, "math", MUSL_MATH)];
}

function libc(target: readonly string[]): Unit[] {
  return [...ours(target, sourcesIn("libc"), "-fno-builtin"), ...musl(target, "string", MUSL_STRING, "-fno-builtin")];
}

const MBEDTLS_CONFIGURATION = "$NATIVE/extras/mbedtls-config.h";
const LIBRARIES = words(`
  -isystem $VENDOR/mbedtls/include -DMBEDTLS_CONFIG_FILE="mbedtls-config.h" -iquote $NATIVE/extras
  -isystem $VENDOR/zlib -DZ_SOLO`);
/** Where the time goes. The rest is compiled for size. */
const MBEDTLS_HOT = words(
  "aes bignum bignum_core chacha20 constant_time ecp_curves gcm md5 poly1305 sha1 sha256 sha512",
);
const MBEDTLS_REST = words(`
  ssl_tls psa_crypto ssl_msg ssl_tls12_client ssl_tls12_server ssl_tls13_client ssl_tls13_generic ssl_tls13_keys
  ssl_tls13_server ssl_ciphersuites ssl_client ssl_ticket x509 x509_crt asn1parse asn1write base64 chachapoly cipher
  cipher_wrap ecdh ecdsa ecp error hkdf hmac_drbg md oid pem pk pk_ecc pk_wrap pkcs5 pkparse pkwrite platform_util
  psa_crypto_aead psa_crypto_cipher psa_crypto_client psa_crypto_driver_wrappers_no_static psa_crypto_ecp
  psa_crypto_hash psa_crypto_mac psa_crypto_rsa psa_crypto_slot_management psa_util rsa rsa_alt_helpers`);
const ZLIB = words("adler32 crc32 deflate inffast inflate inftrees trees zutil");

function extras(target: readonly string[], binding: string): Unit[] {
  const foreign = (folder: string, names: readonly string[], level: string): Unit[] =>
    names.map((name) => ({
      source: `$VENDOR/${folder}/${name}.c`,
      flags: [...target, ...COMMON, ...LIBRARIES, "-w", level],
    }));
  const files = [...sourcesIn("extras").filter((file) => file !== "extras/binding.c"), binding];
  const configured = [
    ...foreign("mbedtls/library", MBEDTLS_HOT, "-O2"),
    ...foreign("mbedtls/library", MBEDTLS_REST, "-Os"),
    ...ours(target, files, ...LIBRARIES),
  ];
  return [
    ...configured.map((unit) => ({ ...unit, configuration: MBEDTLS_CONFIGURATION })),
    ...foreign("zlib", ZLIB, "-O2"),
    ...musl(target, "time", ["__secs_to_tm"]),
  ];
}

function runtime(title: string, more: readonly Unit[] = []): Recipe {
  return {
    title,
    units: [
      ...engine([...X86, ...X86_ENGINE]),
      ...libc(X86),
      ...ours(X86, [...sourcesIn("pc"), ...sourcesIn("platform")]),
      ...more,
    ],
    linker: "ld.lld",
    linkFlags: words("-m elf_i386 -static --gc-sections --icf=all -O2 -z max-page-size=4096 -T $NATIVE/pc/link.ld"),
  };
}

function wasm(title: string, units: readonly Unit[]): Recipe {
  return {
    title,
    units: [...units, ...libc(WASM), ...ours(WASM, ["wasm/host.c"])],
    linker: "wasm-ld",
    linkFlags: words("--no-entry --strip-all --stack-first -z stack-size=1048576"),
  };
}

export const RECIPES = {
  "runtime.elf": () => runtime("the runtime"),
  "compiler.wasm": () => wasm("the bytecode compiler", [...engine(WASM), ...ours(WASM, ["wasm/compiler.c"])]),
  "runtime-extras.elf": () => runtime("the larger runtime", extras(X86, "extras/binding.c")),
  "extras.wasm": () => wasm("the extras for sim", extras(WASM, "wasm/extras.c")),
} satisfies Record<string, () => Recipe>;

export type Product = keyof typeof RECIPES;
