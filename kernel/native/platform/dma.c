// Memory that a device may reach. A pointer is its own bus address, so the work is in keeping the bytes in place.
#include <stdlib.h>
#include <string.h>

#include "calls.h"

// A buffer that is kept alive and in place for a device.
typedef struct Hold {
  struct Hold *next;
  uintptr_t address;
  JSValue buffer;
  bool is_allocation; // else a pin
} Hold;

#define BUCKET_BITS 10

static Hold *buckets[1 << BUCKET_BITS], *spare_holds;

static Hold **bucket_of(uintptr_t address) { return &buckets[(uint32_t)address * 2654435761u >> (32 - BUCKET_BITS)]; }

// Takes over the reference to `buffer`, unless it throws.
static bool hold(JSContext *ctx, uintptr_t address, JSValue buffer, bool is_allocation) {
  Hold *entry = spare_holds;
  if (entry) spare_holds = entry->next;
  else if (!(entry = js_malloc(ctx, sizeof *entry))) return false;
  Hold **bucket = bucket_of(address);
  *entry = (Hold){*bucket, address, buffer, is_allocation};
  *bucket = entry;
  engine_pin(buffer, +1);
  return true;
}

static JSValue release(JSContext *ctx, JSValueConst given, bool is_allocation) {
  int64_t address = JS_VALUE_GET_INT(given);
  if (JS_VALUE_GET_TAG(given) != JS_TAG_INT && !get_integer(ctx, given, "address", 0, LARGEST_SAFE_INTEGER, &address)) {
    return JS_EXCEPTION;
  }
  for (Hold **link = bucket_of(address), *entry; (entry = *link); link = &entry->next) {
    if ((int64_t)entry->address != address || entry->is_allocation != is_allocation) continue;
    *link = entry->next;
    entry->next = spare_holds;
    spare_holds = entry;
    // The memory goes when the last view of it does, so a use after `freeDma` harms nobody else.
    if (!is_allocation) engine_pin(entry->buffer, -1);
    JS_FreeValue(ctx, entry->buffer);
    return JS_UNDEFINED;
  }
  return JS_ThrowRangeError(ctx, "address is not one that %s gave", is_allocation ? "allocateDma" : "pinDma");
}

static JSValue new_address(JSContext *ctx, uintptr_t address) { return JS_NewInt64(ctx, address); }

static void free_memory(JSRuntime *rt, void *opaque, void *memory) {
  (void)rt, (void)opaque;
  free(memory);
}

CALL(allocate_dma) {
  uint32_t size_bytes, align_bytes;
  if (!get_uint(ctx, argv[0], "sizeBytes", 1, UINT32_MAX, &size_bytes) ||
      !get_uint(ctx, argv[1], "alignBytes", 1, UINT32_MAX, &align_bytes)) {
    return JS_EXCEPTION;
  }
  if (align_bytes & (align_bytes - 1)) {
    return JS_ThrowRangeError(ctx, "alignBytes must be a power of two, not %u", align_bytes);
  }
  uint8_t *memory = budget_allows(size_bytes) ? aligned_alloc(align_bytes, size_bytes) : NULL;
  if (!memory) return JS_ThrowRangeError(ctx, "no memory for %u bytes of DMA", size_bytes);
  JSValue buffer = JS_NewArrayBuffer(ctx, memset(memory, 0, size_bytes), size_bytes, free_memory, NULL, false);
  if (JS_IsException(buffer)) {
    free(memory);
    return buffer;
  }

  JSValue region = JS_NewObject(ctx);
  if (!JS_IsException(region) &&
      JS_DefinePropertyValueStr(ctx, region, "buffer", JS_DupValue(ctx, buffer), JS_PROP_C_W_E) >= 0 &&
      JS_DefinePropertyValueStr(ctx, region, "address", new_address(ctx, (uintptr_t)memory), JS_PROP_C_W_E) >= 0 &&
      hold(ctx, (uintptr_t)memory, buffer, true)) {
    return region;
  }
  JS_FreeValue(ctx, region);
  JS_FreeValue(ctx, buffer);
  return JS_EXCEPTION;
}

CALL(free_dma) { return release(ctx, argv[0], true); }

CALL(pin_dma) {
  Bytes bytes;
  if (!get_bytes(ctx, argv[0], "bytes", &bytes)) return JS_EXCEPTION;
  JSValueConst buffer = engine_fixed_buffer(argv[0]);
  if (JS_IsUndefined(buffer)) {
    // A resizable buffer may move, so the device reads a copy.
    JSValue copy = JS_NewUint8ArrayCopy(ctx, bytes.data, bytes.length);
    JSValue address = JS_IsException(copy) ? JS_EXCEPTION : pin_dma(ctx, self, 1, &copy);
    JS_FreeValue(ctx, copy);
    return address;
  }
  if (!hold(ctx, (uintptr_t)bytes.data, buffer, false)) return JS_EXCEPTION;
  JS_DupValue(ctx, buffer);
  return new_address(ctx, (uintptr_t)bytes.data);
}

CALL(unpin_dma) { return release(ctx, argv[0], false); }

const Call dma_calls[] = {
    {"allocateDma", allocate_dma, 2}, {"freeDma", free_dma, 1}, {"pinDma", pin_dma, 1}, {"unpinDma", unpin_dma, 1}, {0},
};
