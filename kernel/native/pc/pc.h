// What the files of pc/ share. boot.c shows the order in which they start.
#pragma once
#include "../machine.h"
#include "segments.h"

#define PAGE_BYTES 4096u
// RAM below this is mapped at its own address, and RAM above is not used. Device memory is mapped from here up.
#define RAM_LIMIT 0x80000000u

// From link.ld.
extern char image_start[], text_end[], writable_start[], stack_guard[], stack_bottom[], stack_top[];

// Macros, so that code which may not use SSE can have them inline too.
#define IN(type, port) ({ type value_; __asm__ volatile("in %w1, %0" : "=a"(value_) : "Nd"((uint16_t)(port))); value_; })
#define OUT(type, port, value) __asm__ volatile("out %0, %w1" : : "a"((type)(value)), "Nd"((uint16_t)(port)) : "memory")
#define inb(port) IN(uint8_t, port)
#define outb(port, value) OUT(uint8_t, port, value)
#define outw(port, value) OUT(uint16_t, port, value)
#define disable_interrupts() __asm__ volatile("cli" : : : "memory")
#define enable_interrupts() __asm__ volatile("sti" : : : "memory")

// cpu.c
typedef struct {
  uint32_t eax, ebx, ecx, edx;
} Cpuid;
Cpuid cpuid(uint32_t leaf);
bool is_virtual_machine(void);
void cpu_start(uint32_t page_table_root);

// multiboot.c
typedef struct {
  uint32_t start, end;
} Range;
typedef struct {
  Range ranges[128];
  unsigned count;
} MemoryMap;
// Copies all that is needed, so that the loader's structures may then be overwritten.
void multiboot_read(uint32_t magic, uint32_t info_address, MemoryMap *ram);
bool map_overlaps(const MemoryMap *map, uint64_t start, uint64_t end);
void map_remove(MemoryMap *map, uint64_t start, uint64_t end);

// options.c: the value of the last `name` or `name=value` on the command line, up to a space; null if there is none.
const char *option(const char *name);

// paging.c: returns what goes in CR3. It keeps `ram`.
uint32_t paging_start(const MemoryMap *ram);

// irq.c
extern volatile uint32_t irq_fired;
extern volatile bool irq_timer_armed;
extern bool irq_timer_samples;
void irq_start(void);

// clock.c
void clock_start(double uptime_ms);
// Makes the timer tick at a steady rate, for the profiler.
void clock_tick_steadily(void);

// rtc.c
void rtc_start(void);

// serial.c
void serial_start(void);
void serial_write(const uint8_t *bytes, size_t size);
void serial_flush(void);
bool serial_has_input(void);
extern bool serial_adds_cr;

// vga.c
void vga_start(void);
void vga_write(const uint8_t *bytes, size_t size);

// entropy.c
void random_start(void);

// profile.c
struct JSContext;
void profile_start(struct JSContext *ctx);
