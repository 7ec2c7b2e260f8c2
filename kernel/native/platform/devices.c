// I/O ports and device memory.
#include "calls.h"

#define MOST_MAPPINGS 64

typedef struct {
  volatile uint32_t *words;
  int64_t physical_address;
  uint32_t size_bytes;
} Mapping;

static Mapping mappings[MOST_MAPPINGS];
static uint32_t mapping_count;

static bool get_port(JSContext *ctx, JSValueConst *argv, uint32_t *port, uint32_t *size_bytes) {
  if (!get_uint(ctx, argv[0], "port", 0, UINT16_MAX, port)) return false;
  if (!get_uint(ctx, argv[1], "sizeBytes", 1, 4, size_bytes)) return false;
  if (*size_bytes == 3) JS_ThrowRangeError(ctx, "sizeBytes must be 1, 2 or 4, not 3");
  return *size_bytes != 3;
}

CALL(read_port) {
  uint32_t port, size_bytes;
  if (!get_port(ctx, argv, &port, &size_bytes)) return JS_EXCEPTION;
  return JS_NewUint32(ctx, port_read(port, size_bytes));
}

CALL(write_port) {
  uint32_t port, size_bytes, value;
  if (!get_port(ctx, argv, &port, &size_bytes) || !get_word(ctx, argv[2], "value", &value)) return JS_EXCEPTION;
  port_write(port, size_bytes, value);
  return JS_UNDEFINED;
}

CALL(map_device_memory) {
  int64_t address;
  uint32_t size_bytes;
  if (!get_integer(ctx, argv[0], "physicalAddress", 0, LARGEST_SAFE_INTEGER, &address) ||
      !get_uint(ctx, argv[1], "sizeBytes", 4, UINT32_MAX, &size_bytes)) {
    return JS_EXCEPTION;
  }
  if (address % 4) return JS_ThrowRangeError(ctx, "physicalAddress must be a multiple of 4");
  for (uint32_t handle = 0; handle < mapping_count; handle++) {
    const Mapping *known = &mappings[handle];
    if (known->physical_address == address && known->size_bytes == size_bytes) return JS_NewUint32(ctx, handle);
  }
  if (mapping_count == MOST_MAPPINGS) return JS_ThrowRangeError(ctx, "no room to map more device memory");
  volatile uint32_t *words = map_device(address, size_bytes);
  if (!words) {
    return JS_ThrowRangeError(ctx, "cannot map %u bytes at 0x%llx: that is RAM, too much, or beyond this CPU's reach",
                              size_bytes, (unsigned long long)address);
  }
  mappings[mapping_count] = (Mapping){words, address, size_bytes};
  return JS_NewUint32(ctx, mapping_count++);
}

// Null once it has thrown.
static volatile uint32_t *get_register(JSContext *ctx, JSValueConst *argv) {
  uint32_t handle, offset;
  if (!get_uint(ctx, argv[0], "handle", 0, MOST_MAPPINGS - 1, &handle)) return NULL;
  if (handle >= mapping_count) {
    JS_ThrowRangeError(ctx, "handle is not one that mapDevice gave");
    return NULL;
  }
  if (!get_uint(ctx, argv[1], "offset", 0, mappings[handle].size_bytes - 4, &offset)) return NULL;
  if (offset % 4 == 0) return mappings[handle].words + offset / 4;
  JS_ThrowRangeError(ctx, "offset must be a multiple of 4, not %u", offset);
  return NULL;
}

CALL(read_device) {
  volatile uint32_t *word = get_register(ctx, argv);
  return word ? JS_NewUint32(ctx, *word) : JS_EXCEPTION;
}

// An x86 keeps its stores in order, so no fence is needed.
CALL(write_device) {
  uint32_t value;
  volatile uint32_t *word = get_register(ctx, argv);
  if (!word || !get_word(ctx, argv[2], "value", &value)) return JS_EXCEPTION;
  *word = value;
  return JS_UNDEFINED;
}

const Call device_calls[] = {
    {"readPort", read_port, 2},     {"writePort", write_port, 3},     {"mapDevice", map_device_memory, 2},
    {"readDevice", read_device, 2}, {"writeDevice", write_device, 3}, {0},
};
