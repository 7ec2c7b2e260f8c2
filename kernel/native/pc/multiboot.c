// What the boot loader says (Multiboot 0.6.96, §3.3).
#include <string.h>

#include "pc.h"

#define LOADER_MAGIC 0x2badb002
enum { HAS_MEMORY_SIZES = 1 << 0, HAS_COMMAND_LINE = 1 << 2, HAS_MEMORY_MAP = 1 << 6, HAS_LOADER_NAME = 1 << 9 };
enum { AVAILABLE_RAM = 1 };
enum { LONGEST_COMMAND_LINE = 16383 };

typedef struct {
  uint32_t flags, mem_lower, mem_upper, boot_device;
  const char *cmdline;
  uint32_t mods_count, mods_addr, syms[4], mmap_length;
  const char *mmap_addr;
  uint32_t drives_length, drives_addr, config_table;
  const char *boot_loader_name;
} Info;

typedef struct __attribute__((packed)) {
  uint32_t size; // of the rest
  uint64_t base_addr, length;
  uint32_t type;
} MapEntry;

const char *command_line = "";

bool map_overlaps(const MemoryMap *map, uint64_t start, uint64_t end) {
  for (unsigned i = 0; i < map->count; i++) {
    if (start < map->ranges[i].end && end > map->ranges[i].start) return true;
  }
  return false;
}

// A range that finds no room in the map is left unused.
static void append(MemoryMap *map, uint64_t start, uint64_t end) {
  if (end > RAM_LIMIT) end = RAM_LIMIT;
  if (start < end && map->count < sizeof map->ranges / sizeof(Range)) map->ranges[map->count++] = (Range){start, end};
}

void map_remove(MemoryMap *map, uint64_t start, uint64_t end) {
  if (start >= end) return;
  MemoryMap old = *map;
  map->count = 0;
  for (const Range *range = old.ranges; range < old.ranges + old.count; range++) {
    append(map, range->start, range->end < start ? range->end : start);
    append(map, range->start > end ? range->start : end, range->end);
  }
}

// Firmware may list ranges in any order, in pieces, or twice.
static void map_add(MemoryMap *map, uint64_t start, uint64_t end) {
  for (const Range *range = map->ranges; range < map->ranges + map->count; range++) {
    if (range->end < start || range->start > end) continue;
    if (range->start < start) start = range->start;
    if (range->end > end) end = range->end;
  }
  map_remove(map, start, end);
  append(map, start, end);
}

static void apply_entries(const Info *info, bool available, MemoryMap *ram) {
  for (uint64_t offset = 0; offset + sizeof(MapEntry) <= info->mmap_length;) {
    const MapEntry *entry = (const MapEntry *)(info->mmap_addr + offset);
    offset += (uint64_t)entry->size + sizeof entry->size;
    if ((entry->type == AVAILABLE_RAM) != available) continue;
    uint64_t end;
    if (__builtin_add_overflow(entry->base_addr, entry->length, &end)) end = UINT64_MAX;
    (available ? map_add : map_remove)(ram, entry->base_addr, end);
  }
}

// Most loaders, such as QEMU and iPXE, put the image's name first. GRUB 2 does not, nor does v86, which is nameless.
static const char *without_image_name(const Info *info) {
  const char *line = info->cmdline;
  const char *loader = info->flags & HAS_LOADER_NAME ? info->boot_loader_name : "";
  if (!*loader || !strncmp(loader, "GRUB ", 5)) return line;
  while (*line && *line != ' ') line++;
  return *line ? line + 1 : line;
}

void multiboot_read(uint32_t magic, uint32_t info_address, MemoryMap *ram) {
  if (magic != LOADER_MAGIC) machine_fail(STATUS_FAILURE, "this image needs a Multiboot loader");
  const Info *info = (const Info *)info_address;

  if (info->flags & HAS_COMMAND_LINE) {
    static char copy[LONGEST_COMMAND_LINE + 1];
    const char *line = without_image_name(info);
    size_t length = strlen(line);
    if (length > LONGEST_COMMAND_LINE) {
      machine_fail(STATUS_FAILURE, "the command line has %u bytes, and at most %u fit", length, LONGEST_COMMAND_LINE);
    }
    command_line = memcpy(copy, line, length);
  }

  if (info->flags & HAS_MEMORY_MAP) {
    // Where entries disagree, the one that reserves wins.
    apply_entries(info, true, ram);
    apply_entries(info, false, ram);
  } else if (info->flags & HAS_MEMORY_SIZES) {
    map_add(ram, 0x100000, 0x100000 + info->mem_upper * 1024ull);
  } else {
    machine_fail(STATUS_FAILURE, "the boot loader did not say how much memory there is");
  }
  // Firmware keeps things in the first MiB that not every map owns up to.
  map_remove(ram, 0, 0x100000);
}
