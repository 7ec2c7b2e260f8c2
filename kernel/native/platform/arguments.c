#include <inttypes.h>

#include "calls.h"

static bool wrong_type(JSContext *ctx, const char *name, const char *type) {
  JS_ThrowTypeError(ctx, "%s must be %s", name, type);
  return false;
}

static bool out_of_range(JSContext *ctx, JSValueConst value, const char *name, const char *kind, int64_t least,
                         int64_t most) {
  const char *given = JS_ToCString(ctx, value);
  if (given) JS_ThrowRangeError(ctx, "%s must be %sfrom %" PRId64 " to %" PRId64 ", not %s", name, kind, least, most, given);
  JS_FreeCString(ctx, given);
  return false;
}

bool get_number(JSContext *ctx, JSValueConst value, const char *name, int64_t least, int64_t most, double *out) {
  if (!JS_IsNumber(value)) return wrong_type(ctx, name, "a number");
  JS_ToFloat64(ctx, out, value);
  return (*out >= least && *out <= most) || out_of_range(ctx, value, name, "", least, most);
}

bool get_integer(JSContext *ctx, JSValueConst value, const char *name, int64_t least, int64_t most, int64_t *out) {
  double number;
  if (!get_number(ctx, value, name, least, most, &number)) return false;
  *out = number;
  return *out == number || out_of_range(ctx, value, name, "a whole number ", least, most);
}

bool get_boolean(JSContext *ctx, JSValueConst value, const char *name, bool *out) {
  *out = JS_VALUE_GET_BOOL(value);
  return JS_IsBool(value) || wrong_type(ctx, name, "a boolean");
}

bool get_bytes(JSContext *ctx, JSValueConst value, const char *name, Bytes *out) {
  return engine_bytes(value, out) || wrong_type(ctx, name, "a Uint8Array whose buffer is not detached");
}

bool get_writable_bytes(JSContext *ctx, JSValueConst value, const char *name, Bytes *out) {
  return get_bytes(ctx, value, name, out) && (!engine_is_immutable(value) || wrong_type(ctx, name, "writable"));
}

bool get_range(JSContext *ctx, JSValueConst *values, const char *name, Bytes *out) {
  uint32_t start, end;
  if (!get_bytes(ctx, values[0], name, out) || !get_uint(ctx, values[1], "start", 0, out->length, &start) ||
      !get_uint(ctx, values[2], "end", start, out->length, &end)) {
    return false;
  }
  *out = (Bytes){out->data + start, end - start};
  return true;
}
