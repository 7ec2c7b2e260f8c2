// What the allocator offers besides malloc and its kin.
#pragma once
#include <stdbool.h>
#include <stddef.h>

// Gives the allocator a range of memory, for good. A range must be under 2 GiB.
void heap_add(void *start, size_t size_bytes);

size_t heap_total_bytes(void);
// With the allocator's own headers.
size_t heap_used_bytes(void);

// A free block that is smaller than this is a gap, and only fit for some uses.
#define HEAP_WIDE_BYTES (64u * 1024)
// What is free, without the gaps.
size_t heap_wide_bytes(void);
// True if `malloc` would put so much in a gap.
bool heap_has_gap_for(size_t size);

// Each environment supplies this. It is asked before an allocation fails, and returns true if it has added memory.
bool heap_grow(size_t wanted_bytes);
