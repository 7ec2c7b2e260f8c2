// Interrupt lines, time, the console, randomness and the way out.
#include "../libc/heap.h"
#include "calls.h"

#define LONGEST_SPIN_US 10000

CALL(unmask_irq) {
  uint32_t line;
  if (!get_uint(ctx, argv[0], "line", 0, IRQ_COUNT - 1, &line)) return JS_EXCEPTION;
  if (line == TIMER_IRQ || line == CASCADE_IRQ) return JS_ThrowRangeError(ctx, "line %u is the platform's own", line);
  irq_unmask(line);
  return JS_UNDEFINED;
}

CALL(exit_machine) {
  uint32_t status;
  if (!get_uint(ctx, argv[0], "status", 0, UINT8_MAX, &status)) return JS_EXCEPTION;
  machine_exit(status);
}

CALL(now_ms) { return JS_NewFloat64(ctx, clock_now_ms()); }

CALL(spin_us) {
  double duration_us;
  if (!get_number(ctx, argv[0], "durationUs", 0, LONGEST_SPIN_US, &duration_us)) return JS_EXCEPTION;
  for (double end_ms = clock_now_ms() + duration_us / 1000; clock_now_ms() < end_ms;) continue;
  return JS_UNDEFINED;
}

CALL(write_console) {
  if (JS_IsString(argv[0])) return write_text(ctx, argv[0]) ? JS_UNDEFINED : JS_EXCEPTION;
  Bytes data;
  if (!get_bytes(ctx, argv[0], "data", &data)) return JS_EXCEPTION;
  console_write(data.data, data.length);
  return JS_UNDEFINED;
}

CALL(read_console) { return JS_NewInt32(ctx, console_read()); }

CALL(fill_random) {
  Bytes bytes;
  if (!get_writable_bytes(ctx, argv[0], "bytes", &bytes)) return JS_EXCEPTION;
  return JS_NewBool(ctx, random_fill(bytes.data, bytes.length));
}

CALL(memory_usage) {
  JSValue usage = JS_NewObject(ctx);
  if (JS_IsException(usage)) return usage;
  if (JS_DefinePropertyValueStr(ctx, usage, "totalBytes", JS_NewUint32(ctx, heap_total_bytes()), JS_PROP_C_W_E) >= 0 &&
      JS_DefinePropertyValueStr(ctx, usage, "usedBytes", JS_NewUint32(ctx, heap_used_bytes()), JS_PROP_C_W_E) >= 0) {
    return usage;
  }
  JS_FreeValue(ctx, usage);
  return JS_EXCEPTION;
}

const Call system_calls[] = {
    {"unmaskIrq", unmask_irq, 1},
    {"exit", exit_machine, 1},
    {"nowMs", now_ms, 0},
    {"spinUs", spin_us, 1},
    {"writeConsole", write_console, 1},
    {"readConsole", read_console, 0},
    {"fillRandom", fill_random, 1},
    {"memoryUsage", memory_usage, 0},
    {0},
};
