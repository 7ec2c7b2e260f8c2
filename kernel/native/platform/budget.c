// Who gets memory when little is left, and when the collector runs.
//
// The last part of the heap is a reserve that the app cannot have. So it is the app that gets "out of memory", as an
// exception, while the driver and the stack go on, and the kernel can still answer the request that failed.
#include <malloc.h>
#include <stdlib.h>

#include "../libc/heap.h"
#include "calls.h"

#define KIB 1024u
#define LEAST_RESERVE_BYTES (768 * KIB)
#define MOST_RESERVE_BYTES (8192 * KIB)
// After each refusal the app gets this much more for the rest of the turn, so that its `catch` can run.
#define GRACE_BYTES (32 * KIB)
// Counted references free most garbage at once. The collector is for cycles, and its cost is that of all live objects.
#define LEAST_GROWTH_BYTES (64 * KIB)
#define USUAL_GROWTH_BYTES (8192 * KIB)
#define FRAMES_CONSIDERED 32

static JSRuntime *runtime;
static Bytes zones;
static size_t reserve_bytes, grace_bytes, planned_threshold;

static size_t clamp(size_t value, size_t least, size_t most) { return value < least ? least : value > most ? most : value; }
static size_t free_bytes(void) { return heap_total_bytes() - heap_used_bytes(); }

static Zone zone_of(uint32_t line) {
  const uint32_t *runs = (const uint32_t *)zones.data;
  uint32_t low = 0, high = zones.length / sizeof *runs;
  while (low < high) {
    uint32_t middle = (low + high) / 2;
    if (runs[middle] >> 2 <= line) low = middle + 1;
    else high = middle;
  }
  return low ? runs[low - 1] & 3 : ZONE_APP;
}

// A class's field initialiser and default constructor have no line of their own, and the bundler's helpers come before
// the first zone. They work for whoever called them.
static bool is_ownerless(const Frame *frame) {
  if (frame->native_code || frame->line <= 1) return true;
  return zones.length > 0 && frame->line < *(const uint32_t *)zones.data >> 2;
}

// The driver and the stack must not fail halfway, whoever called them. The rest of the kernel may, on the app's behalf.
static bool is_for_app(void) {
  Frame frames[FRAMES_CONSIDERED];
  int depth = engine_stack(runtime, frames, FRAMES_CONSIDERED, is_readable);
  bool is_innermost = true;
  for (int i = 0; i < depth; i++) {
    if (is_ownerless(&frames[i])) continue;
    Zone zone = zone_of(frames[i].line);
    if (zone == ZONE_APP) return true;
    if (zone == ZONE_NETWORK && is_innermost) return false;
    is_innermost = false;
  }
  return false;
}

static bool leaves_reserve(size_t left, size_t size_bytes) {
  return size_bytes <= left && left - size_bytes >= reserve_bytes - grace_bytes;
}

// Gaps do not count toward the reserve: an app could leave megabytes of them, and none that the driver can use.
bool budget_has_room(size_t size_bytes) {
  if (!leaves_reserve(free_bytes(), size_bytes)) return false;
  return leaves_reserve(heap_wide_bytes(), size_bytes) || heap_has_gap_for(size_bytes);
}

bool budget_allows(size_t size_bytes) {
  if (budget_has_room(size_bytes) || !runtime) return true;
  if (size_bytes <= reserve_bytes / 4 && (engine_is_reporting(runtime) || !is_for_app())) return true;
  grace_bytes = clamp(grace_bytes + GRACE_BYTES, 0, reserve_bytes / 2);
  // Some of what fills the heap may be garbage. It cannot be collected from in here, only at the next new object.
  JS_SetGCThreshold(runtime, planned_threshold = 0);
  return false;
}

// After a collection the engine sets the next for when the heap has grown by half. That is too often for a small heap,
// and too late for a nearly full one. It has no hook, but a threshold that is not ours shows that it has run.
static void plan_collection(void) {
  if (!runtime || JS_GetGCThreshold(runtime) == planned_threshold) return;
  size_t live = engine_allocated_bytes(runtime), left = heap_wide_bytes();
  size_t room = left > reserve_bytes ? left - reserve_bytes : 0;
  size_t growth = clamp(live > USUAL_GROWTH_BYTES ? live : USUAL_GROWTH_BYTES, 0, room / 2);
  JS_SetGCThreshold(runtime, planned_threshold = live + clamp(growth, LEAST_GROWTH_BYTES, SIZE_MAX));
}

static bool admit(size_t size_bytes) {
  plan_collection();
  return budget_allows(size_bytes);
}

static void *engine_malloc(void *opaque, size_t size) {
  (void)opaque;
  return admit(size) ? malloc(size) : NULL;
}

// The engine has checked the product.
static void *engine_calloc(void *opaque, size_t count, size_t size) {
  (void)opaque;
  return admit(count * size) ? calloc(count, size) : NULL;
}

static void *engine_realloc(void *opaque, void *bytes, size_t size) {
  (void)opaque;
  size_t held = malloc_usable_size(bytes);
  // A block that moves leaves its old place free, but a small one leaves only a gap.
  return size <= held || admit(held < HEAP_WIDE_BYTES ? size : size - held) ? realloc(bytes, size) : NULL;
}

static void engine_free(void *opaque, void *bytes) {
  (void)opaque;
  free(bytes);
}

static size_t engine_usable_size(const void *bytes) { return malloc_usable_size((void *)bytes); }

JSRuntime *budget_new_runtime(Bytes program_zones) {
  static const JSMallocFunctions functions = {engine_calloc, engine_malloc, engine_free, engine_realloc, engine_usable_size};
  zones = program_zones;
  reserve_bytes = clamp(heap_total_bytes() / 12, LEAST_RESERVE_BYTES, MOST_RESERVE_BYTES);
  return runtime = JS_NewRuntime2(&functions, NULL);
}

void budget_end_turn(void) {
  if (grace_bytes == 0) return;
  grace_bytes = 0;
  // What a failed request held is garbage by now, but a collection may have come while it was still in use.
  JS_RunGC(runtime);
  JS_SetGCThreshold(runtime, planned_threshold + 1);
  plan_collection();
}
