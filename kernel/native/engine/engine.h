// The engine's public interface, and the few things that we need from it and it does not export.
#pragma once
#include <quickjs.h>

#include "../bytes.h"

// A string's code units, as the engine keeps them.
typedef struct {
  void *units;
  uint32_t length;
  bool is_wide; // 16 bits each, else Latin-1
} Text;

// A function on the JavaScript stack: either C, or bytecode that starts at a place in a script.
typedef struct {
  uintptr_t native_code;
  JSAtom name, script;
  uint32_t line, column; // both from 1
} Frame;

// False if `value` is no Uint8Array, or is one that is detached or lies outside its shrunken buffer.
bool engine_bytes(JSValueConst value, Bytes *bytes);
// True for a Uint8Array over an immutable ArrayBuffer.
bool engine_is_immutable(JSValueConst view);

// `string` must be flat, as JS_ToString returns it.
Text engine_text(JSValueConst string);
// Leaves the code units for the caller to fill.
JSValue engine_new_text(JSContext *ctx, uint32_t length, bool is_wide);

// The ArrayBuffer under a Uint8Array, borrowed; undefined if it is resizable, and so may move.
JSValueConst engine_fixed_buffer(JSValueConst view);
// A pinned ArrayBuffer refuses to be transferred. Pins are counted, and hold no reference.
void engine_pin(JSValueConst buffer, int change);

// Lists the stack, innermost first. It allocates nothing, and may interrupt the engine at any instruction: a frame
// that is half made is skipped, and only addresses that `is_readable` accepts are followed.
int engine_stack(JSRuntime *rt, Frame *frames, int most, bool (*is_readable)(const void *));
// An atom's text without allocating; empty if the atom is gone.
Text engine_atom_text(JSRuntime *rt, JSAtom atom);

// True while the engine makes the error that reports a lack of memory, or any error's stack trace.
bool engine_is_reporting(JSRuntime *rt);
size_t engine_allocated_bytes(JSRuntime *rt);
void engine_seed_math_random(JSContext *ctx, uint64_t seed);

// Recursion throws once it has taken `size_bytes`. Making that error's trace may take ENGINE_TRACE_STACK_BYTES more.
void engine_limit_stack(JSRuntime *rt, size_t size_bytes);
#define ENGINE_TRACE_STACK_BYTES (32 * 1024)
