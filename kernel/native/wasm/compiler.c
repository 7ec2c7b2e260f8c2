// The engine's parser as a program of its own: JavaScript in, bytecode out. An instance serves once, and frees nothing.
#include <stdio.h>
#include <string.h>

#include "../engine/engine.h"
#include "wasm.h"

// Of the 1 MiB that the linker gives. Nesting costs the host's own stack too, which ends sooner than all of that would.
#define STACK_BYTES (256 * 1024)

IMPORT("succeed") void succeed(const uint8_t *bytecode, size_t size);
IMPORT("fail") void fail(const char *message, size_t size);

static void fail_with_exception(JSContext *ctx) {
  JSValue error = JS_GetException(ctx);
  char message[512];
  snprintf(message, sizeof message, "%s\n%s", JS_ToCString(ctx, error), JS_ToCString(ctx, JS_GetPropertyStr(ctx, error, "stack")));
  fail(message, strlen(message));
}

// `source` is UTF-8, and a zero byte follows it.
EXPORT("compile") void compile(const char *source, size_t size) {
  JSRuntime *rt = JS_NewRuntime();
  engine_limit_stack(rt, STACK_BYTES);
  JS_SetGCThreshold(rt, SIZE_MAX);
  JSContext *ctx = JS_NewContextRaw(rt);
  JS_AddIntrinsicBaseObjects(ctx);
  JS_AddIntrinsicEval(ctx);
  JS_AddIntrinsicRegExpCompiler(ctx);

  JSValue script = JS_Eval(ctx, source, size, "bundle.js", JS_EVAL_TYPE_GLOBAL | JS_EVAL_FLAG_COMPILE_ONLY);
  uint8_t *bytecode = NULL;
  if (!JS_IsException(script)) bytecode = JS_WriteObject(ctx, &size, script, JS_WRITE_OBJ_BYTECODE | JS_WRITE_OBJ_STRIP_SOURCE);
  if (bytecode) succeed(bytecode, size);
  else fail_with_exception(ctx);
}
