// QuickJS-ng, unmodified, and the only code of ours that sees its private types.

// To the engine this means no threads, and a `switch` for dispatch.
#define EMSCRIPTEN
#include <cutils.h>

// Atomics go with threads, but libraries expect to find them. With one thread there is nothing to lock, and
// Atomics.wait throws before it would block.
#include <quickjs-c-atomics.h>
#define CONFIG_ATOMICS
#define JS_ONCE_INIT false
#define js_once(done, function) (*(done) ? (void)0 : (*(done) = true, function()))
#define js_mutex_init(mutex) (void)(mutex)
#define js_mutex_lock(mutex) (void)(mutex)
#define js_mutex_unlock(mutex) (void)(mutex)
#define js_cond_init(condition) (void)(condition)
#define js_cond_signal(condition) (void)(condition)
#define js_cond_destroy(condition) (void)(condition)
#define js_cond_wait(condition, mutex) abort()
#define js_cond_timedwait(condition, mutex, timeout) (abort(), 0)
typedef bool js_once_t, js_mutex_t, js_cond_t;

// Doubles are computed in SSE registers, so the x87 unit's precision is of no concern. Setting it around each
// operation is very slow under an emulator.
#undef JS_X87_FPCW_SAVE_AND_ADJUST
#undef JS_X87_FPCW_RESTORE
#define JS_X87_FPCW_SAVE_AND_ADJUST(cw)
#define JS_X87_FPCW_RESTORE(cw)

// The engine looks for a stack overflow by this address. A stack trace is made by JavaScript, so that code is given
// some more room: otherwise endless recursion would be the one error that does not say where it happened.
static const bool not_tracing;
static const bool *is_tracing = &not_tracing;
#define __builtin_frame_address(level) ((char *)__builtin_frame_address(level) + *is_tracing * ENGINE_TRACE_STACK_BYTES)

#include "engine.h"

// On x86, dispatch is by computed goto: an emulator pays for each jump that leaves a page, and a `switch` makes two.
// The engine writes `__extension__` before each such goto and nowhere else. What stands in for it keeps the two
// busiest variables in registers, of which there are too few for the compiler to choose well, and keeps the compiler
// from working out at every call what only rare instructions need.
#if defined(__i386__) && !defined(__linux__)
#undef EMSCRIPTEN
#define __extension__ \
  __asm__ volatile("" : "+S"(pc), "+b"(sp), "+m"(ctx), "+m"(argc), "+m"(func_obj), "+m"(this_obj), "+m"(new_target));
#endif

// The engine's calls of some of its functions go through ours. The first argument tells a definition from a call.
#define resolve_labels(first, function) RESOLVE_LABELS_##first, function)
#define RESOLVE_LABELS_JSContext resolve_labels_itself(JSContext
#define RESOLVE_LABELS_ctx simplify_and_resolve_labels(ctx
#define map_hash_key(first, key) MAP_HASH_KEY_##first, key)
#define MAP_HASH_KEY_JSContext map_hash_key_itself(JSContext
#define MAP_HASH_KEY_ctx spread_map_hash(ctx
#define mark_children(first, object, mark) MARK_CHILDREN_##first, object, mark)
#define MARK_CHILDREN_JSRuntime mark_children_itself(JSRuntime
#define MARK_CHILDREN_rt mark_all_children(rt
#define gc_scan(first) GC_SCAN_##first)
#define GC_SCAN_JSRuntime gc_scan_itself(JSRuntime
#define GC_SCAN_rt scan_with_open_variables(rt
#define js_trigger_gc(first, size) TRIGGER_GC_##first, size)
#define TRIGGER_GC_JSRuntime trigger_gc_itself(JSRuntime
#define TRIGGER_GC_ctx trigger_gc_when_safe(ctx
#define __JS_NewAtom(first, string, type) NEW_ATOM_##first, string, type)
#define NEW_ATOM_JSRuntime new_atom_itself(JSRuntime
#define NEW_ATOM_rt new_atom_or_throw(rt
#define NEW_ATOM_ctx new_atom_or_throw(ctx
#define NEW_ATOM_s new_atom_or_throw(s
struct JSRuntime;
struct JSGCObjectHeader;
static void mark_all_children(struct JSRuntime *rt, struct JSGCObjectHeader *object,
                              void (*mark)(struct JSRuntime *, struct JSGCObjectHeader *));
static void scan_with_open_variables(struct JSRuntime *rt);
static void trigger_gc_when_safe(struct JSRuntime *rt, size_t size);
struct JSFunctionDef;
static int simplify_and_resolve_labels(JSContext *ctx, struct JSFunctionDef *function);
static uint32_t spread_map_hash(JSContext *ctx, JSValueConst key);
struct JSString;
static JSAtom new_atom_or_throw(struct JSRuntime *rt, struct JSString *string, int type);

#include <quickjs.c>

#include "dead-zones.h"
#include "method-names.h"

static int simplify_and_resolve_labels(JSContext *ctx, JSFunctionDef *function) {
  name_methods(ctx, function);
  return drop_dead_zone_checks(ctx, function) ? resolve_labels_itself(ctx, function) : -1;
}

// A Map picks a bucket by the hash's low bits, which the engine leaves the same for nearly all small integers.
static uint32_t spread_map_hash(JSContext *ctx, JSValueConst key) {
  uint32_t hash = map_hash_key_itself(ctx, key);
  hash = (hash ^ hash >> 16) * 2654435761u;
  return hash ^ hash >> 15;
}

// A closure's variable lies in its function's frame until that returns, and the engine's collector does not follow it
// there. So it would free what a live closure can reach, if that is in a suspended function that nothing else holds,
// as after `await new Promise((resolve) => (wake = resolve))`.
static void mark_open_variables(JSRuntime *rt, JSGCObjectHeader *header, JS_MarkFunc *mark) {
  if (JS_GC_TYPE(header) != JS_GC_OBJ_TYPE_JS_OBJECT) return;
  JSObject *object = (JSObject *)header;
  JSVarRef **variables = NULL;
  uint32_t count = 0;
  if (object->class_id == JS_CLASS_MAPPED_ARGUMENTS) {
    variables = object->u.array.u.var_refs;
    count = object->u.array.count;
  } else if (js_class_has_bytecode(object->class_id) && object->u.func.function_bytecode) {
    variables = object->u.func.var_refs;
    count = object->u.func.function_bytecode->closure_var_count;
  }
  for (uint32_t i = 0; variables && i < count; i++) {
    if (variables[i] && !variables[i]->is_detached) JS_MarkValue(rt, *variables[i]->pvalue, mark);
  }
}

// These references are not counted, so they are followed only in the search for what lives, and then taken back.
static void mark_all_children(JSRuntime *rt, JSGCObjectHeader *object, JS_MarkFunc *mark) {
  mark_children_itself(rt, object, mark);
  if (mark == gc_scan_incref_child) mark_open_variables(rt, object, mark);
}

static void uncount(JSRuntime *rt, JSGCObjectHeader *object) {
  (void)rt;
  JS_REF_COUNT(object)--;
}

static void scan_with_open_variables(JSRuntime *rt) {
  gc_scan_itself(rt);
  struct list_head *link;
  list_for_each(link, &rt->gc_obj_list) mark_open_variables(rt, list_entry(link, JSGCObjectHeader, link), uncount);
}

// The "out of memory" error is made inside the allocation that failed, whose caller may be halfway through a change:
// resize_properties, for one, has taken its shape off the collector's list. So a collection waits for the next object.
static void trigger_gc_when_safe(JSRuntime *rt, size_t size) {
  if (!rt->in_out_of_memory) trigger_gc_itself(rt, size);
}

// Without room for a new property name the engine fails but makes no error, and a `catch` would get no value at all.
static JSAtom new_atom_or_throw(JSRuntime *rt, JSString *string, int type) {
  JSAtom atom = new_atom_itself(rt, string, type);
  if (atom == JS_ATOM_NULL && !list_empty(&rt->context_list)) {
    JS_ThrowOutOfMemory(list_entry(rt->context_list.next, JSContext, link));
  }
  return atom;
}

// JS_GetUint8Array will not do: it gives a stale length once a resizable buffer has shrunk.
bool engine_bytes(JSValueConst value, Bytes *bytes) {
  static uint8_t nothing;
  if (!JS_IsObject(value)) return false;
  JSObject *view = JS_VALUE_GET_OBJ(value);
  if (view->class_id != JS_CLASS_UINT8_ARRAY) return false;
  if (view->u.array.count == 0 && typed_array_is_oob(view)) return false;
  bytes->length = view->u.array.count;
  bytes->data = bytes->length ? view->u.array.u.uint8_ptr : &nothing;
  return true;
}

bool engine_is_immutable(JSValueConst view) { return typed_array_is_immutable(JS_VALUE_GET_OBJ(view)); }

static Text text_of(JSString *string) { return (Text){strv(string), string->len, string->is_wide_char}; }

Text engine_text(JSValueConst string) { return text_of(JS_VALUE_GET_STRING(string)); }

JSValue engine_new_text(JSContext *ctx, uint32_t length, bool is_wide) {
  if (length > JS_STRING_LEN_MAX) return JS_ThrowRangeError(ctx, "invalid string length");
  if (length == 0) return JS_AtomToString(ctx, JS_ATOM_empty_string);
  JSString *string = js_alloc_string(ctx, length, is_wide);
  if (!string) return JS_EXCEPTION;
  if (!is_wide) str8(string)[length] = 0;
  return JS_MKPTR(JS_TAG_STRING, string);
}

JSValueConst engine_fixed_buffer(JSValueConst view) {
  JSObject *buffer = JS_VALUE_GET_OBJ(view)->u.typed_array->buffer;
  return array_buffer_is_resizable(buffer->u.array_buffer) ? JS_UNDEFINED : JS_MKPTR(JS_TAG_OBJECT, buffer);
}

// No buffer here has a use for `opaque`, so it holds the count. The engine never detaches what is marked as shared.
void engine_pin(JSValueConst buffer, int change) {
  JSObject *object = JS_VALUE_GET_OBJ(buffer);
  if (object->class_id != JS_CLASS_ARRAY_BUFFER) return;
  JSArrayBuffer *storage = object->u.array_buffer;
  storage->opaque = (void *)((intptr_t)storage->opaque + change);
  storage->shared = storage->opaque != NULL;
}

int engine_stack(JSRuntime *rt, Frame *frames, int most, bool (*is_readable)(const void *)) {
  int count = 0;
  JSStackFrame *frame = rt->current_stack_frame;
  for (int steps = 0; steps < most && is_readable(frame); steps++, frame = frame->prev_frame) {
    JSObject *function = JS_VALUE_GET_OBJ(frame->cur_func);
    if (!JS_IsObject(frame->cur_func) || !is_readable(function)) continue;
    if (function->class_id == JS_CLASS_C_FUNCTION) {
      frames[count++] = (Frame){.native_code = (uintptr_t)function->u.cfunc.c_function.generic};
    } else if (js_class_has_bytecode(function->class_id) && is_readable(function->u.func.function_bytecode)) {
      JSFunctionBytecode *code = function->u.func.function_bytecode;
      frames[count++] = (Frame){0, code->func_name, code->filename, code->line_num, code->col_num};
    }
  }
  return count;
}

Text engine_atom_text(JSRuntime *rt, JSAtom atom) {
  bool exists = atom != JS_ATOM_NULL && atom < (JSAtom)rt->atom_size && !atom_is_free(rt->atom_array[atom]);
  return exists ? text_of(rt->atom_array[atom]) : (Text){"", 0, false};
}

bool engine_is_reporting(JSRuntime *rt) { return rt->in_out_of_memory || rt->in_build_stack_trace; }

size_t engine_allocated_bytes(JSRuntime *rt) { return rt->malloc_state.malloc_size; }

// The generator is xorshift, which never leaves zero.
void engine_seed_math_random(JSContext *ctx, uint64_t seed) { ctx->random_state = seed | 1; }

void engine_limit_stack(JSRuntime *rt, size_t size_bytes) {
  is_tracing = &rt->in_build_stack_trace;
  JS_SetMaxStackSize(rt, size_bytes);
}
