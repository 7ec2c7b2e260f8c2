// Offers the extras to the engine, as the global `__extras`.
#include <string.h>

#include "../platform/calls.h"
#include "extras.h"

// About what a TLS handshake takes. A new object is refused rather than have it live off the kernel's reserve.
#define OBJECT_ROOM_BYTES (96 * 1024)

static JSRuntime *runtime;
static JSClassID handle_class;
static Bytes roots;

// Through the engine, so that the collector knows how much an unreachable handle holds.
void *extras_calloc(size_t count, size_t size) { return count && size ? js_calloc_rt(runtime, count, size) : NULL; }
void extras_free(void *bytes) { js_free_rt(runtime, bytes); }
void extras_random(void *bytes, size_t size) { random_fill(bytes, size); }
bool extras_is_seeded(void) { return random_is_seeded(); }
Bytes extras_roots(void) { return roots; }

static bool get_argument(JSContext *ctx, JSValueConst value, char type, Argument *out) {
  if (type == 'n') return get_word(ctx, value, "an argument", (uint32_t *)&out->number);
  if (type == 'b') return get_bytes(ctx, value, "an argument", &out->bytes);
  if (type == 'w') return get_writable_bytes(ctx, value, "an argument", &out->bytes);
  Object *object = out->object = JS_GetOpaque(value, handle_class);
  if (object && object->kind == type) return true;
  JS_ThrowTypeError(ctx, "an argument must be a handle of the right kind that has not been released");
  return false;
}

static JSValue call_extra(JSContext *ctx, JSValueConst self, int argc, JSValueConst *argv, int index) {
  (void)self, (void)argc;
  const Extra *extra = extra_at(index);
  size_t count = strlen(extra->signature) - 2;
  bool makes_object = extra->signature[count + 1] != 'n';
  // First: making an object may collect garbage, which must not happen while bytes are borrowed.
  JSValue result = makes_object ? JS_NewObjectClass(ctx, handle_class) : JS_UNDEFINED;
  if (JS_IsException(result)) return result;

  Argument args[MOST_ARGUMENTS];
  for (size_t i = 0; i < count; i++) {
    if (get_argument(ctx, argv[i], extra->signature[i], &args[i])) continue;
    JS_FreeValue(ctx, result);
    return JS_EXCEPTION;
  }
  if (!makes_object) return JS_NewInt32(ctx, extra->function(args));

  void *object = budget_has_room(OBJECT_ROOM_BYTES) ? (void *)extra->function(args) : NULL;
  JS_SetOpaque(result, object);
  if (object) return result;
  JS_FreeValue(ctx, result);
  return JS_ThrowOutOfMemory(ctx);
}

static void release_handle(JSRuntime *rt, JSValueConst handle) {
  (void)rt;
  object_release(JS_GetOpaque(handle, handle_class));
}

CALL(release) {
  if (JS_GetClassID(argv[0]) != handle_class) return JS_ThrowTypeError(ctx, "the argument must be a handle");
  release_handle(runtime, argv[0]);
  JS_SetOpaque(argv[0], NULL);
  return JS_UNDEFINED;
}

void extras_install(JSContext *ctx, JSValueConst global, Bytes program_roots) {
  runtime = JS_GetRuntime(ctx);
  roots = program_roots;
  JS_NewClassID(runtime, &handle_class);
  JS_NewClass(runtime, handle_class, &(JSClassDef){.class_name = "Handle", .finalizer = release_handle});

  JSValue extras = JS_NewObject(ctx);
  const Extra *extra;
  for (unsigned index = 0; (extra = extra_at(index)); index++) {
    int count = strlen(extra->signature) - 2;
    JSValue function = JS_NewCFunctionMagic(ctx, call_extra, extra->name, count, JS_CFUNC_generic_magic, index);
    JS_SetPropertyStr(ctx, extras, extra->name, function);
  }
  JS_SetPropertyStr(ctx, extras, "release", JS_NewCFunction(ctx, release, "release", 1));
  JS_DefinePropertyValueStr(ctx, global, "__extras", extras, JS_PROP_WRITABLE | JS_PROP_CONFIGURABLE);
}
