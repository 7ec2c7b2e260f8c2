// What the bindings in platform/ need from the machine under them. pc/ is that machine.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { STATUS_FAILURE = 1, STATUS_PANIC = 70 };
enum { TIMER_IRQ = 0, CASCADE_IRQ = 2, CONSOLE_IRQ = 4, IRQ_COUNT = 16 };

extern const char *command_line;

_Noreturn void machine_exit(uint8_t status);
// Prints one line and stops.
_Noreturn void machine_fail(uint8_t status, const char *format, ...) __attribute__((format(printf, 2, 3)));

void console_write(const void *bytes, size_t size);
// -1 if nothing has been typed.
int console_read(void);

double clock_now_ms(void);
// Halts until an interrupt has been recorded or the time has come.
void clock_sleep_until(double deadline_ms);

// The lines that have fired since the last call. Each stays masked until it is unmasked.
uint32_t irq_take(void);
void irq_unmask(unsigned line);

// True if the bytes are fit for keys.
bool random_fill(void *bytes, size_t size);
// True if they come from a fixed seed.
bool random_is_seeded(void);

uint32_t port_read(uint16_t port, unsigned size_bytes);
void port_write(uint16_t port, unsigned size_bytes, uint32_t value);

// Maps device memory uncached. Null if the range is RAM, is beyond the CPU's reach, or there is no room.
volatile uint32_t *map_device(uint64_t physical_address, uint32_t size_bytes);

// True if an engine's structure at `address` can be read without a fault.
bool is_readable(const void *address);
