// From the boot loader to the first line of JavaScript.
#include "../libc/heap.h"
#include "../platform/runtime.h"
#include "pc.h"

#define MIB (1024u * 1024)

// tools/image/payload.ts writes this.
#define PAYLOAD_MAGIC 0x45524957 // "WIRE"
#define PAYLOAD_VERSION 1
typedef struct {
  uint32_t offset, size;
} Part;
typedef struct {
  uint32_t magic, version, least_heap_bytes;
  Part zones, roots, assets, bytecode, lines; // in that order in memory; `lines` is for the host
} Payload;

extern Payload payload;
static MemoryMap ram;

bool heap_grow(size_t wanted_bytes) {
  (void)wanted_bytes;
  return false;
}

static void check_payload(void) {
  if (payload.magic != PAYLOAD_MAGIC) machine_fail(STATUS_FAILURE, "this is the bare runtime; `barewire build` adds an app");
  if (payload.version != PAYLOAD_VERSION) {
    machine_fail(STATUS_FAILURE, "the payload has format %u, and this runtime reads %u", payload.version, PAYLOAD_VERSION);
  }
  uint64_t end = sizeof payload;
  const Part parts[] = {payload.zones, payload.roots, payload.assets, payload.bytecode, payload.lines};
  for (const Part *part = parts; part < parts + sizeof parts / sizeof *parts; part++) {
    if (part->offset < end || (end = (uint64_t)part->offset + part->size) > RAM_LIMIT) {
      machine_fail(STATUS_FAILURE, "the payload is damaged; build the image again");
    }
  }
}

static void start_heap(uint32_t image_end) {
  MemoryMap free = ram, missing = {{{(uintptr_t)image_start, image_end}}, 1};
  map_remove(&free, 0, image_end);
  uint32_t free_bytes = 0;
  for (unsigned i = 0; i < free.count; i++) free_bytes += free.ranges[i].end - free.ranges[i].start;
  for (unsigned i = 0; i < ram.count; i++) map_remove(&missing, ram.ranges[i].start, ram.ranges[i].end);

  uint32_t needed_bytes = payload.least_heap_bytes;
  if (free_bytes < needed_bytes) {
    machine_fail(STATUS_FAILURE, "too little memory: this image needs at least %u MiB", (image_end + needed_bytes) / MIB + 2);
  }
  if (missing.count > 0) {
    machine_fail(STATUS_FAILURE, "the image lies over a hole in memory at 0x%08x", missing.ranges[0].start);
  }
  for (unsigned i = 0; i < free.count; i++) {
    heap_add((void *)free.ranges[i].start, free.ranges[i].end - free.ranges[i].start);
  }
}

// `uptime=SECONDS` starts the clock late, to show in a moment what would happen after months.
static double first_uptime_ms(void) {
  double seconds = 0;
  const char *digits = option("uptime");
  for (int i = 0; digits && i < 9 && digits[i] >= '0' && digits[i] <= '9'; i++) seconds = seconds * 10 + digits[i] - '0';
  return seconds * 1000;
}

_Noreturn void boot(uint32_t loader_magic, uint32_t loader_info) {
  serial_start();
  vga_start();
  multiboot_read(loader_magic, loader_info, &ram);
  serial_adds_cr = option("crlf") != NULL;
  // A loader with too little memory may have dropped the payload without a word.
  if (!map_overlaps(&ram, (uintptr_t)&payload, (uintptr_t)&payload + 1)) {
    machine_fail(STATUS_FAILURE, "too little memory: the image itself does not fit");
  }
  check_payload();

  uint8_t *base = (uint8_t *)&payload;
  Program program = {
      .zones = {base + payload.zones.offset, payload.zones.size},
      .roots = {base + payload.roots.offset, payload.roots.size},
      .assets = {base + payload.assets.offset, payload.assets.size},
      .bytecode = {base + payload.bytecode.offset, payload.bytecode.size},
  };
  start_heap((uintptr_t)program.bytecode.data + program.bytecode.length);
  cpu_start(paging_start(&ram));
  clock_start(first_uptime_ms());
  irq_start();
  rtc_start();
  random_start();

  JSContext *ctx = runtime_start(&program, stack_top - stack_bottom);
  if (option("profile")) profile_start(ctx);
  JSValue script = runtime_load(ctx, program.bytecode);
  heap_add(program.bytecode.data, program.bytecode.length);
  runtime_run(ctx, script);
}
