// The console, and the ways to stop.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pc.h"

// Where QEMU's boards have their ACPI PM1a control register, and the value that turns them off.
enum { QEMU_POWER_PORT = 0x604, QEMU_POWER_OFF = 0x2000 };

static bool is_mid_line;

void console_write(const void *bytes, size_t size) {
  if (size == 0) return;
  serial_write(bytes, size);
  vga_write(bytes, size);
  is_mid_line = ((const char *)bytes)[size - 1] != '\n';
}

static bool is_qemu(void) {
  Cpuid vendor = cpuid(0x40000000);
  return is_virtual_machine() && (!memcmp(&vendor.ebx, "TCGT", 4) || !memcmp(&vendor.ebx, "KVMK", 4));
}

// A real machine stays on, so that its last words can be read.
_Noreturn void machine_exit(uint8_t status) {
  disable_interrupts();
  serial_flush();
  outb(EXIT_PORT, status);
  if (is_qemu()) outw(QEMU_POWER_PORT, QEMU_POWER_OFF);
  for (;;) __asm__ volatile("hlt");
}

static int print(const char *format, va_list args) {
  char text[512];
  int length = vsnprintf(text, sizeof text, format, args);
  console_write(text, strlen(text));
  return length;
}

_Noreturn void machine_fail(uint8_t status, const char *format, ...) {
  disable_interrupts();
  va_list args;
  va_start(args, format);
  printf("%sbarewire: ", is_mid_line ? "\n" : "");
  print(format, args);
  console_write("\n", 1);
  va_end(args);
  machine_exit(status);
}

int printf(const char *format, ...) {
  va_list args;
  va_start(args, format);
  int length = print(format, args);
  va_end(args);
  return length;
}

_Noreturn void abort(void) {
  machine_fail(STATUS_PANIC, "panic: the engine gave up, at instruction 0x%08x", (uintptr_t)__builtin_return_address(0));
}
