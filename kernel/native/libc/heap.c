// A two-level segregated fit allocator (Masmano and others, 2004). Free blocks are kept in lists by size, and two
// bitmaps say which lists have any, so every call takes constant time. Free neighbours are merged at once.
// The engine carves its small objects from 4 KiB blocks of ours.
#include "heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct Block {
  struct Block *before; // the neighbour at the lower address
  uint32_t size;        // with the header; FREE is its low bit
  // Only while free. The user's bytes start here.
  struct Block *next_free, *previous_free;
} Block;

#define HEADER_BYTES offsetof(Block, next_free)
#define GRAIN_BYTES (2 * sizeof(void *))
#define LARGEST_BYTES 0x70000000u
enum { FREE = 1, STEP_BITS = 4, STEPS = 1 << STEP_BITS, POWERS = 32 };

static Block *lists[POWERS][STEPS];
static uint32_t powers_in_use, steps_in_use[POWERS];
static size_t total_bytes, free_bytes, wide_bytes;

static uint32_t size_of(const Block *block) { return block->size & ~FREE; }
static Block *after(const Block *block) { return (Block *)((char *)block + size_of(block)); }
static Block *block_of(void *bytes) { return (Block *)((char *)bytes - HEADER_BYTES); }
static void *bytes_of(Block *block) { return (char *)block + HEADER_BYTES; }

// Each power of two is divided into STEPS lists.
static unsigned power_of(uint32_t size) { return 31 - __builtin_clz(size); }
static unsigned step_of(uint32_t size) { return (size >> (power_of(size) - STEP_BITS)) % STEPS; }

static void link_free(Block *block) {
  unsigned power = power_of(block->size), step = step_of(block->size);
  free_bytes += block->size;
  if (block->size >= HEAP_WIDE_BYTES) wide_bytes += block->size;
  block->size |= FREE;
  block->previous_free = NULL;
  block->next_free = lists[power][step];
  if (block->next_free) block->next_free->previous_free = block;
  lists[power][step] = block;
  steps_in_use[power] |= 1u << step;
  powers_in_use |= 1u << power;
}

static void unlink_free(Block *block) {
  block->size &= ~FREE;
  free_bytes -= block->size;
  if (block->size >= HEAP_WIDE_BYTES) wide_bytes -= block->size;
  if (block->next_free) block->next_free->previous_free = block->previous_free;
  if (block->previous_free) {
    block->previous_free->next_free = block->next_free;
    return;
  }
  unsigned power = power_of(block->size), step = step_of(block->size);
  lists[power][step] = block->next_free;
  if (!block->next_free) steps_in_use[power] &= ~(1u << step);
  if (!steps_in_use[power]) powers_in_use &= ~(1u << power);
}

static void absorb_next(Block *block) {
  block->size += after(block)->size;
  after(block)->before = block;
}

static void absorb_next_if_free(Block *block) {
  if (!(after(block)->size & FREE)) return;
  unlink_free(after(block));
  absorb_next(block);
}

static void release(Block *block) {
  absorb_next_if_free(block);
  if (block->before && block->before->size & FREE) {
    block = block->before;
    unlink_free(block);
    absorb_next(block);
  }
  link_free(block);
}

// Returns the second part.
static Block *split(Block *block, uint32_t first_size) {
  Block *rest = (Block *)((char *)block + first_size);
  rest->size = block->size - first_size;
  rest->before = block;
  after(rest)->before = rest;
  block->size = first_size;
  return rest;
}

static void *trim(Block *block, uint32_t size) {
  if (block->size - size >= sizeof(Block)) release(split(block, size));
  return bytes_of(block);
}

static Block *find_free(uint32_t size) {
  unsigned power = power_of(size), step = step_of(size);
  Block *closest = lists[power][step];
  if (closest && size_of(closest) >= size) return closest;

  // Any block of a later list is large enough.
  uint32_t steps = steps_in_use[power] & (~1u << step);
  if (!steps) {
    uint32_t powers = powers_in_use & (~1u << power);
    if (!powers) return NULL;
    power = __builtin_ctz(powers);
    steps = steps_in_use[power];
  }
  return lists[power][__builtin_ctz(steps)];
}

static Block *take(uint32_t size) {
  Block *block = find_free(size);
  if (!block && heap_grow(size + 2 * sizeof(Block))) block = find_free(size);
  if (block) unlink_free(block);
  return block;
}

static uint32_t block_size_for(size_t size) {
  return size < GRAIN_BYTES ? sizeof(Block) : (size + HEADER_BYTES + GRAIN_BYTES - 1) & -GRAIN_BYTES;
}

void heap_add(void *start, size_t size_bytes) {
  uintptr_t first = ((uintptr_t)start + GRAIN_BYTES - 1) & -GRAIN_BYTES;
  uintptr_t end = ((uintptr_t)start + size_bytes) & -GRAIN_BYTES;
  if (end < first + sizeof(Block) + HEADER_BYTES) return;
  Block *block = (Block *)first;
  block->before = NULL;
  block->size = end - first - HEADER_BYTES;
  // An empty block that is never free ends the range.
  after(block)->before = block;
  after(block)->size = 0;
  total_bytes += block->size;
  link_free(block);
}

size_t heap_total_bytes(void) { return total_bytes; }
size_t heap_used_bytes(void) { return total_bytes - free_bytes; }
size_t heap_wide_bytes(void) { return wide_bytes; }

bool heap_has_gap_for(size_t size) {
  Block *block = size < HEAP_WIDE_BYTES ? find_free(block_size_for(size)) : NULL;
  return block && size_of(block) < HEAP_WIDE_BYTES;
}

void *malloc(size_t size) {
  if (size > LARGEST_BYTES) return NULL;
  Block *block = take(block_size_for(size));
  return block ? trim(block, block_size_for(size)) : NULL;
}

void *calloc(size_t count, size_t size) {
  size_t total;
  if (__builtin_mul_overflow(count, size, &total)) return NULL;
  void *bytes = malloc(total);
  return bytes ? memset(bytes, 0, total) : NULL;
}

void *aligned_alloc(size_t alignment, size_t size) {
  if (alignment <= GRAIN_BYTES) return malloc(size);
  if (alignment > LARGEST_BYTES || size > LARGEST_BYTES - alignment) return NULL;
  // What lies before the aligned address must be large enough to be a free block.
  Block *front = take(block_size_for(size) + alignment + sizeof(Block));
  if (!front) return NULL;
  uintptr_t start = (uintptr_t)bytes_of(front);
  Block *block = split(front, ((start + sizeof(Block) + alignment - 1) & -alignment) - start);
  release(front);
  return trim(block, block_size_for(size));
}

void free(void *bytes) {
  if (bytes) release(block_of(bytes));
}

void *realloc(void *bytes, size_t size) {
  if (!bytes) return malloc(size);
  if (size > LARGEST_BYTES) return NULL;
  Block *block = block_of(bytes), *next = after(block);
  uint32_t wanted = block_size_for(size);
  if (wanted > block->size && block->size + size_of(next) >= wanted) absorb_next_if_free(block);
  if (wanted <= block->size) return trim(block, wanted);

  void *moved = malloc(size);
  if (!moved) return NULL;
  memcpy(moved, bytes, block->size - HEADER_BYTES);
  release(block);
  return moved;
}

size_t malloc_usable_size(void *bytes) { return bytes ? block_of(bytes)->size - HEADER_BYTES : 0; }
