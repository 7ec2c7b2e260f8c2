// kernel/native/machine.h on Linux, so that the bindings can run under the sanitizers. Usage: PROGRAM SCRIPT
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "../../../kernel/native/libc/heap.h"
#include "../../../kernel/native/machine.h"
#include "../../../kernel/native/platform/runtime.h"

// Writing N to it makes the heap seem full from the Nth look at it on; writing 0 ends that.
#define FAMINE_PORT 0xffff
#define HEAP_BYTES (64u << 20)
#define LARGEST_DEVICE_BYTES 0x10000

size_t __sanitizer_get_current_allocated_bytes(void);

const char *command_line = "";
static uint32_t looks_until_famine, device_bytes;

static bool is_famine(void) {
  if (looks_until_famine > 1) looks_until_famine--;
  return looks_until_famine == 1;
}

size_t heap_total_bytes(void) { return HEAP_BYTES; }
size_t heap_used_bytes(void) { return is_famine() ? HEAP_BYTES : __sanitizer_get_current_allocated_bytes() - device_bytes; }
size_t heap_wide_bytes(void) { return HEAP_BYTES; }
bool heap_has_gap_for(size_t size) { return false; }

_Noreturn void machine_exit(uint8_t status) { exit(status); }

_Noreturn void machine_fail(uint8_t status, const char *format, ...) {
  va_list args;
  va_start(args, format);
  vfprintf(stderr, format, args);
  exit(status);
}

// Each byte is read, so that the sanitizer checks it.
void console_write(const void *bytes, size_t size) { fwrite(bytes, 1, size, stdout); }
int console_read(void) { return -1; }

double clock_now_ms(void) {
  static double ms;
  return ms += 1;
}

void clock_sleep_until(double deadline_ms) {}
uint32_t irq_take(void) { return 0; }

void irq_unmask(unsigned line) {
  if (line >= IRQ_COUNT) abort();
}

bool random_fill(void *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) ((uint8_t *)bytes)[i] = rand();
  return false;
}

bool random_is_seeded(void) { return true; }

uint32_t port_read(uint16_t port, unsigned size_bytes) {
  if (size_bytes != 1 && size_bytes != 2 && size_bytes != 4) abort();
  return UINT32_MAX;
}

void port_write(uint16_t port, unsigned size_bytes, uint32_t value) {
  port_read(port, size_bytes);
  if (port == FAMINE_PORT) looks_until_famine = value;
}

volatile uint32_t *map_device(uint64_t physical_address, uint32_t size_bytes) {
  if (size_bytes > LARGEST_DEVICE_BYTES) return NULL;
  device_bytes += size_bytes;
  return calloc(1, size_bytes);
}

bool is_readable(const void *address) { return address != NULL; }

int __secs_to_tm(long long seconds, struct tm *date) { return gmtime_r(&(time_t){seconds}, date) ? 0 : -1; }

int main(int argc, char **argv) {
  static char source[1 << 16];
  static uint8_t assets[8];
  size_t size = fread(source, 1, sizeof source - 1, fopen(argv[1], "r"));
  JSContext *ctx = runtime_start(&(Program){.assets = {assets, sizeof assets}}, 1 << 20);
  runtime_run(ctx, JS_Eval(ctx, source, size, "calls.js", JS_EVAL_FLAG_COMPILE_ONLY));
}
