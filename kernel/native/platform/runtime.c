// Starts the engine, and runs the event loop.
#include <stdio.h>
#include <string.h>

#include "calls.h"

// Left below the engine's limit, for C code that does not check: interrupts, the regular expression compiler, TLS.
#define STACK_MARGIN_BYTES (ENGINE_TRACE_STACK_BYTES + 64 * 1024)

static JSRuntime *runtime;
static JSValue turn, on_rejection;
static bool has_loop;

static _Noreturn void fail_for_memory(void) { machine_fail(STATUS_FAILURE, "out of memory; give the machine more"); }

static void print_line(JSContext *ctx, JSValueConst value) {
  JSValue text = JS_ToString(ctx, value);
  if (!JS_IsException(text)) write_text(ctx, text);
  console_write("\n", 1);
  JS_FreeValue(ctx, text);
}

// The kernel's TypeScript reports errors itself, so this is for those that it could not catch.
static _Noreturn void fail_with_exception(JSContext *ctx) {
  JSValue error = JS_GetException(ctx);
  // The engine throws null when it cannot even make the error.
  if (JS_IsNull(error)) fail_for_memory();
  console_write("Uncaught ", 9);
  JSValue stack = JS_IsError(error) ? JS_GetPropertyStr(ctx, error, "stack") : JS_UNDEFINED;
  const char *trace = JS_IsString(stack) ? JS_ToCString(ctx, stack) : NULL;
  // The engine's own traces have no heading; those of the kernel have.
  if (!trace || *trace <= ' ') print_line(ctx, error);
  if (trace && *trace) print_line(ctx, stack);
  machine_exit(STATUS_FAILURE);
}

static void track_rejection(JSContext *ctx, JSValueConst promise, JSValueConst reason, bool is_handled, void *opaque) {
  (void)opaque;
  if (!has_loop) return;
  JSValueConst args[] = {promise, reason, JS_NewBool(ctx, is_handled)};
  JSValue result = JS_Call(ctx, on_rejection, JS_UNDEFINED, 3, args);
  // The call fails when the rejection itself comes from a full stack, and the engine has no way to be told.
  JS_FreeValue(ctx, JS_IsException(result) ? JS_GetException(ctx) : result);
}

CALL(run) {
  if (!JS_IsFunction(ctx, argv[0])) return JS_ThrowTypeError(ctx, "turn must be a function");
  if (!JS_IsFunction(ctx, argv[1])) return JS_ThrowTypeError(ctx, "onRejection must be a function");
  if (has_loop) return JS_ThrowRangeError(ctx, "the event loop is already running");
  has_loop = true;
  turn = JS_DupValue(ctx, argv[0]);
  on_rejection = JS_DupValue(ctx, argv[1]);
  return JS_UNDEFINED;
}

const Call loop_calls[] = {{"run", run, 2}, {0}};

static JSValue new_platform(JSContext *ctx, Bytes assets) {
  const Call *lists[] = {loop_calls, system_calls, device_calls, dma_calls, byte_calls, text_calls};
  JSValue platform = JS_NewObject(ctx);
  for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) {
    for (const Call *call = lists[i]; call->name; call++) {
      JS_SetPropertyStr(ctx, platform, call->name, JS_NewCFunction(ctx, call->function, call->name, call->argument_count));
    }
  }
  JS_SetPropertyStr(ctx, platform, "commandLine", JS_NewString(ctx, command_line));
  JSValue buffer = JS_NewArrayBuffer(ctx, assets.data, assets.length, NULL, NULL, false);
  if (JS_IsException(buffer)) fail_for_memory();
  // A transfer would take these bytes for the engine's own.
  engine_pin(buffer, +1);
  JS_SetPropertyStr(ctx, platform, "assets", buffer);
  return platform;
}

JSContext *runtime_start(const Program *program, size_t stack_bytes) {
  runtime = budget_new_runtime(program->zones);
  JSContext *ctx = runtime ? JS_NewContext(runtime) : NULL;
  if (!ctx) fail_for_memory();
  engine_limit_stack(runtime, stack_bytes - STACK_MARGIN_BYTES);
  JS_SetHostPromiseRejectionTracker(runtime, track_rejection, NULL);
  uint64_t seed;
  random_fill(&seed, sizeof seed);
  engine_seed_math_random(ctx, seed);

  JSValue global = JS_GetGlobalObject(ctx);
  JS_DefinePropertyValueStr(ctx, global, "__platform", new_platform(ctx, program->assets), JS_PROP_WRITABLE | JS_PROP_CONFIGURABLE);
  if (extras_install) extras_install(ctx, global, program->roots);
  JS_FreeValue(ctx, global);
  if (JS_HasException(ctx)) fail_with_exception(ctx);
  return ctx;
}

JSValue runtime_load(JSContext *ctx, Bytes bytecode) {
  JSValue script = JS_ReadObject(ctx, bytecode.data, bytecode.length, JS_READ_OBJ_BYTECODE);
  if (JS_IsException(script)) fail_with_exception(ctx);
  return script;
}

static void run_jobs(void) {
  JSContext *ctx;
  for (int result; (result = JS_ExecutePendingJob(runtime, &ctx)) != 0;) {
    if (result < 0) fail_with_exception(ctx);
  }
}

_Noreturn void runtime_run(JSContext *ctx, JSValue script) {
  JSValue result = JS_EvalFunction(ctx, script);
  if (JS_IsException(result)) fail_with_exception(ctx);
  JS_FreeValue(ctx, result);
  run_jobs();
  if (!has_loop) machine_exit(0);

  for (;;) {
    JSValue lines = JS_NewInt32(ctx, irq_take());
    result = JS_Call(ctx, turn, JS_UNDEFINED, 1, &lines);
    double next_ms = 0;
    if (JS_IsException(result)) fail_with_exception(ctx);
    if (JS_IsNumber(result)) JS_ToFloat64(ctx, &next_ms, result);
    JS_FreeValue(ctx, result);
    run_jobs();
    budget_end_turn();
    if (next_ms > 0) clock_sleep_until(next_ms);
  }
}

void runtime_describe_place(char *text, size_t room) {
  *text = 0;
  Frame frames[8];
  int depth = runtime ? engine_stack(runtime, frames, 8, is_readable) : 0;
  for (int i = 0; i < depth; i++) {
    if (frames[i].native_code) continue;
    Text name = engine_atom_text(runtime, frames[i].name);
    if (name.is_wide || name.length == 0) name = (Text){"a function", 10, false};
    snprintf(text, room, ", in %.*s (bundle.js:%u)", (int)name.length, (const char *)name.units, frames[i].line);
    return;
  }
}
