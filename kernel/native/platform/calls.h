// What the calls of kernel/platform.ts share: that file says what each does.
#pragma once
#include "../machine.h"
#include "runtime.h"

// The engine pads `argv` with undefined up to the count that a call is declared with.
#define CALL(name) \
  static JSValue name(JSContext *ctx, JSValueConst self __attribute__((unused)), int argc __attribute__((unused)), \
                      JSValueConst *argv __attribute__((unused)))

typedef struct {
  const char *name;
  JSCFunction *function;
  int argument_count;
} Call;

// Each list ends with an empty entry.
extern const Call loop_calls[], system_calls[], device_calls[], dma_calls[], byte_calls[], text_calls[];

// Each of these checks one argument, and returns false once it has thrown. None runs JavaScript, so bytes that were
// found stay where they are until the call returns.
bool get_number(JSContext *ctx, JSValueConst value, const char *name, int64_t least, int64_t most, double *out);
bool get_integer(JSContext *ctx, JSValueConst value, const char *name, int64_t least, int64_t most, int64_t *out);
bool get_boolean(JSContext *ctx, JSValueConst value, const char *name, bool *out);
bool get_bytes(JSContext *ctx, JSValueConst value, const char *name, Bytes *out);
bool get_writable_bytes(JSContext *ctx, JSValueConst value, const char *name, Bytes *out);
// Three arguments: bytes, start and end.
bool get_range(JSContext *ctx, JSValueConst *values, const char *name, Bytes *out);

#define LARGEST_SAFE_INTEGER 0x1fffffffffffff

static inline bool get_uint(JSContext *ctx, JSValueConst value, const char *name, uint32_t least, uint32_t most,
                            uint32_t *out) {
  int32_t small = JS_VALUE_GET_INT(value);
  *out = small;
  if (JS_VALUE_GET_TAG(value) == JS_TAG_INT && small >= 0 && *out >= least && *out <= most) return true;
  int64_t large;
  if (!get_integer(ctx, value, name, least, most, &large)) return false;
  *out = large;
  return true;
}

// 32 bits, signed or unsigned.
static inline bool get_word(JSContext *ctx, JSValueConst value, const char *name, uint32_t *out) {
  int64_t word = JS_VALUE_GET_INT(value);
  if (JS_VALUE_GET_TAG(value) != JS_TAG_INT && !get_integer(ctx, value, name, INT32_MIN, UINT32_MAX, &word)) return false;
  *out = word;
  return true;
}

// text.c: passes a string to `console_write` as UTF-8. False once it has thrown.
bool write_text(JSContext *ctx, JSValueConst string);

// budget.c
JSRuntime *budget_new_runtime(Bytes zones);
void budget_end_turn(void);
// True if so much can be had without the reserve.
bool budget_has_room(size_t size_bytes);
// As the engine would be answered if it asked for so much.
bool budget_allows(size_t size_bytes);

// Only the larger runtime has this, which adds the global `__extras`.
void extras_install(JSContext *ctx, JSValueConst global, Bytes roots) __attribute__((weak));
