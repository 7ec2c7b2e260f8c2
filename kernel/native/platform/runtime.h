// Runs a bundle on the engine.
#pragma once
#include "../engine/engine.h"

// Who wrote a line of the bundle. It decides who may still allocate when memory is short.
typedef enum { ZONE_APP, ZONE_KERNEL, ZONE_NETWORK } Zone;

typedef struct {
  Bytes zones; // 32-bit words, rising: a run of lines starts at line word >> 2, and its Zone is word & 3
  Bytes roots; // trusted certificates in DER, one after another
  Bytes assets;
  Bytes bytecode;
} Program;

// Makes the engine, with the global `__platform`. It keeps all of `program` but the bytecode.
JSContext *runtime_start(const Program *program, size_t stack_bytes);
JSValue runtime_load(JSContext *ctx, Bytes bytecode);
// Evaluates the script, then runs the event loop that it has handed over.
_Noreturn void runtime_run(JSContext *ctx, JSValue script);

// For a panic: ", in NAME (bundle.js:LINE)", or nothing if no JavaScript is running.
void runtime_describe_place(char *text, size_t room);

static inline uint32_t text_unit(Text text, uint32_t index) {
  return text.is_wide ? ((const uint16_t *)text.units)[index] : ((const uint8_t *)text.units)[index];
}
