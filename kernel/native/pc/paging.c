// PAE paging (SDM volume 3, "PAE Paging"), whose 64-bit entries reach device memory above 4 GiB.
// RAM is mapped at its own address, so a pointer is also a bus address.
#include <stdlib.h>
#include <string.h>

#include "pc.h"

#define ENTRIES 512u
#define LARGE_PAGE_BYTES (ENTRIES * PAGE_BYTES)
enum { PRESENT = 1 << 0, WRITABLE = 1 << 1, WRITE_THROUGH = 1 << 3, CACHE_DISABLED = 1 << 4, LARGE = 1 << 7 };
#define CR0_WP (1u << 16)
#define CR0_PG (1u << 31)
#define CR4_PSE (1u << 4) // a CPU ignores it under PAE, but v86 has no large pages without it
#define CR4_PAE (1u << 5)
#define CPUID_LONG_MODE (1u << 29)
#define EFER 0xc0000080u
#define EFER_LME (1u << 8)

// The start of memory, which holds the runtime and its stack, has small pages.
#define SMALL_TABLES 2u
#define DEVICE_LIMIT 0xffe00000u

static _Alignas(32) uint64_t root[4];
static _Alignas(PAGE_BYTES) uint64_t directories[4 * ENTRIES], small_pages[SMALL_TABLES * ENTRIES];
static const MemoryMap *ram;
static uint32_t next_device_page = RAM_LIMIT;

static uint64_t rights_of(const char *page) {
  if (!page || (page >= stack_guard && page < stack_bottom)) return 0;
  return page >= image_start && page < writable_start ? PRESENT : PRESENT | WRITABLE;
}

// Multiboot §3.2 leaves EFER undefined, and with LME set the CPU would take these tables for long mode's.
static void disable_long_mode(void) {
  if (cpuid(0x80000000).eax < 0x80000001 || !(cpuid(0x80000001).edx & CPUID_LONG_MODE)) return;
  uint32_t low, high;
  __asm__ volatile("rdmsr" : "=a"(low), "=d"(high) : "c"(EFER));
  if (low & EFER_LME) __asm__ volatile("wrmsr" : : "a"(low & ~EFER_LME), "d"(high), "c"(EFER));
}

uint32_t paging_start(const MemoryMap *map) {
  ram = map;
  for (uint32_t i = 0; i < 4; i++) root[i] = (uintptr_t)&directories[i * ENTRIES] | PRESENT;
  for (uint32_t i = 0; i < SMALL_TABLES * ENTRIES; i++) {
    small_pages[i] = i * PAGE_BYTES | rights_of((const char *)(i * PAGE_BYTES));
  }
  for (uint32_t i = 0; i < RAM_LIMIT / LARGE_PAGE_BYTES; i++) {
    uint32_t start = i * LARGE_PAGE_BYTES;
    if (i < SMALL_TABLES) directories[i] = (uintptr_t)&small_pages[i * ENTRIES] | PRESENT | WRITABLE;
    else if (map_overlaps(ram, start, start + LARGE_PAGE_BYTES)) directories[i] = start | PRESENT | WRITABLE | LARGE;
  }

  disable_long_mode();
  uint32_t cr0, cr4;
  __asm__ volatile("mov %%cr0, %0; mov %%cr4, %1" : "=r"(cr0), "=r"(cr4));
  __asm__ volatile("mov %0, %%cr4; mov %1, %%cr3; mov %2, %%cr0"
                   :
                   : "r"(cr4 | CR4_PSE | CR4_PAE), "r"(root), "r"(cr0 | CR0_PG | CR0_WP)
                   : "memory");
  return (uintptr_t)root;
}

bool is_readable(const void *address) {
  const char *byte = address;
  if (byte < stack_bottom || (uintptr_t)byte >= RAM_LIMIT - PAGE_BYTES) return false;
  // A structure may reach into the next page.
  uint32_t first = (uintptr_t)byte / LARGE_PAGE_BYTES, last = ((uintptr_t)byte + 256) / LARGE_PAGE_BYTES;
  return directories[first] & directories[last] & PRESENT;
}

static unsigned physical_address_bits(void) {
  return cpuid(0x80000000).eax >= 0x80000008 ? cpuid(0x80000008).eax & 0xff : 36;
}

static uint64_t *entry_for(uint32_t page) {
  uint64_t *directory_entry = &directories[page / LARGE_PAGE_BYTES];
  if (!*directory_entry) {
    void *table = aligned_alloc(PAGE_BYTES, PAGE_BYTES);
    if (!table) return NULL;
    *directory_entry = (uintptr_t)memset(table, 0, PAGE_BYTES) | PRESENT | WRITABLE;
  }
  return (uint64_t *)((uintptr_t)*directory_entry & -PAGE_BYTES) + page / PAGE_BYTES % ENTRIES;
}

volatile uint32_t *map_device(uint64_t physical_address, uint32_t size_bytes) {
  uint64_t first = physical_address & -(uint64_t)PAGE_BYTES, end = physical_address + size_bytes;
  if ((end - 1) >> physical_address_bits() || map_overlaps(ram, first, end)) return NULL;
  if (end - first + PAGE_BYTES > DEVICE_LIMIT - next_device_page) return NULL;

  uint32_t start = next_device_page + (physical_address - first);
  for (uint64_t frame = first; frame < end; frame += PAGE_BYTES, next_device_page += PAGE_BYTES) {
    uint64_t *entry = entry_for(next_device_page);
    if (!entry) return NULL;
    *entry = frame | PRESENT | WRITABLE | WRITE_THROUGH | CACHE_DISABLED;
  }
  return (volatile uint32_t *)start;
}
