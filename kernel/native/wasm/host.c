// What libc/ and the libraries need when they are built as WebAssembly, to run on the host.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>

#include "../libc/heap.h"
#include "wasm.h"

#define WASM_PAGE_BYTES 65536u
#define LEAST_GROWTH_PAGES 64u

IMPORT("dateMs") double host_date_ms(void);

bool heap_grow(size_t wanted_bytes) {
  size_t pages = wanted_bytes / WASM_PAGE_BYTES + LEAST_GROWTH_PAGES;
  size_t first_page = __builtin_wasm_memory_grow(0, pages);
  if (first_page == SIZE_MAX) return false;
  heap_add((void *)(first_page * WASM_PAGE_BYTES), pages * WASM_PAGE_BYTES);
  return true;
}

EXPORT("allocate") void *allocate(size_t size) { return malloc(size); }
EXPORT("release") void release(void *bytes) { free(bytes); }

// Each of these is one instruction.
void *memcpy(void *target, const void *source, size_t size) { return __builtin_memcpy(target, source, size); }
void *memmove(void *target, const void *source, size_t size) { return __builtin_memmove(target, source, size); }
void *memset(void *target, int byte, size_t size) { return __builtin_memset(target, byte, size); }

_Noreturn void abort(void) { __builtin_trap(); }

// The engine prints only just before it aborts.
int printf(const char *format, ...) {
  (void)format;
  return 0;
}

int gettimeofday(struct timeval *time, void *zone) {
  (void)zone;
  *time = (struct timeval){.tv_sec = host_date_ms() / 1000};
  return 0;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  (void)clock;
  *time = (struct timespec){.tv_sec = host_date_ms() / 1000};
  return 0;
}
