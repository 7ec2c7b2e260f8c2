// What the allocator offers besides malloc and its kin.
#pragma once
#include <stdbool.h>
#include <stddef.h>

// Gives the allocator a range of memory, for good. A range must be under 2 GiB.
void heap_add(void *start, size_t size_bytes);

size_t heap_total_bytes(void);
// With the allocator's own headers.
size_t heap_used_bytes(void);

// Each environment supplies this. It is asked before an allocation fails, and returns true if it has added memory.
bool heap_grow(size_t wanted_bytes);
