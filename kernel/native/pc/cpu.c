// Descriptor tables, and what is said when the CPU faults. Sections are those of Intel's SDM, volume 3.
#include <stdio.h>

#include "../platform/runtime.h"
#include "pc.h"

enum { DOUBLE_FAULT = 8, PAGE_FAULT = 14 };
enum { TASK_GATE = 0x85, TASK_STATE = 0x89, INTERRUPT_GATE = 0x8e };
enum { FAULT_WAS_WRITE = 1 << 1 };

// "Task-State Segment (TSS)"
typedef struct {
  uint32_t link, inner_stacks[6], cr3, eip, eflags, eax, ecx, edx, ebx, esp, ebp, esi, edi;
  uint32_t es, cs, ss, ds, fs, gs, ldt, trap_and_io_map;
} TaskState;

typedef struct {
  uint32_t vector, error_code, eip;
} ExceptionFrame;

extern const char exception_stubs[], irq_stubs[], fault_task_entry[];

uint64_t gdt[GDT_ENTRIES] = {
    [CODE_SELECTOR / 8] = 0x00cf9b000000ffff,
    [DATA_SELECTOR / 8] = 0x00cf93000000ffff,
};
static uint64_t idt[EXCEPTION_COUNT + IRQ_COUNT];
// A task state must not cross a page.
static _Alignas(128) TaskState main_task, fault_task;
static _Alignas(16) char fault_stack[8192];

Cpuid cpuid(uint32_t leaf) {
  Cpuid out;
  __asm__("cpuid" : "=a"(out.eax), "=b"(out.ebx), "=c"(out.ecx), "=d"(out.edx) : "a"(leaf), "c"(0));
  return out;
}

bool is_virtual_machine(void) { return cpuid(1).ecx >> 31; }

static uint64_t gate(uint64_t type, uint64_t selector, const void *handler) {
  uint64_t offset = (uintptr_t)handler;
  return (offset >> 16) << 48 | type << 40 | selector << 16 | (offset & 0xffff);
}

static uint64_t task_descriptor(const TaskState *task) {
  uint64_t base = (uintptr_t)task;
  return (base >> 24) << 56 | (uint64_t)TASK_STATE << 40 | (base & 0xffffff) << 16 | (sizeof *task - 1);
}

void cpu_start(uint32_t page_table_root) {
  for (int vector = 0; vector < EXCEPTION_COUNT; vector++) {
    idt[vector] = gate(INTERRUPT_GATE, CODE_SELECTOR, exception_stubs + vector * STUB_BYTES);
  }
  for (int line = 0; line < IRQ_COUNT; line++) {
    idt[EXCEPTION_COUNT + line] = gate(INTERRUPT_GATE, CODE_SELECTOR, irq_stubs + line * STUB_BYTES);
  }

  // When the stack has run into its guard, only a task switch gets the handler another.
  idt[PAGE_FAULT] = idt[DOUBLE_FAULT] = gate(TASK_GATE, FAULT_TASK_SELECTOR, NULL);
  fault_task.cr3 = page_table_root;
  fault_task.eip = (uintptr_t)fault_task_entry;
  fault_task.esp = (uintptr_t)(fault_stack + sizeof fault_stack);
  fault_task.cs = CODE_SELECTOR;
  fault_task.ss = fault_task.ds = fault_task.es = DATA_SELECTOR;
  gdt[MAIN_TASK_SELECTOR / 8] = task_descriptor(&main_task);
  gdt[FAULT_TASK_SELECTOR / 8] = task_descriptor(&fault_task);

  struct __attribute__((packed)) {
    uint16_t limit;
    const void *base;
  } idt_register = {sizeof idt - 1, idt};
  __asm__ volatile("lidt %0; ltr %w1" : : "m"(idt_register), "r"(MAIN_TASK_SELECTOR) : "memory");
}

static _Noreturn void panic(const char *what, uint32_t eip) {
  char where[160];
  runtime_describe_place(where, sizeof where);
  machine_fail(STATUS_PANIC, "panic: %s, at instruction 0x%08x%s", what, eip, where);
}

_Noreturn void report_exception(const ExceptionFrame *frame) {
  static const char *const names[EXCEPTION_COUNT] = {
      [0] = "divide error",    [1] = "debug trap",          [2] = "non-maskable interrupt",
      [3] = "breakpoint",      [6] = "invalid opcode",      [7] = "no floating-point unit",
      [10] = "invalid TSS",    [11] = "segment not present", [12] = "stack fault",
      [13] = "general protection fault", [16] = "x87 error", [18] = "machine check",
      [19] = "SSE error",
  };
  char what[80];
  const char *name = names[frame->vector] ? names[frame->vector] : "unexpected exception";
  snprintf(what, sizeof what, "%s (vector %u, error code 0x%x)", name, frame->vector, frame->error_code);
  panic(what, frame->eip);
}

_Noreturn void report_page_fault(uint32_t error_code) {
  const char *address;
  __asm__ volatile("mov %%cr2, %0" : "=r"(address));
  const char *cause = (uintptr_t)address < PAGE_BYTES                    ? "a null pointer"
                      : address >= stack_guard && address < stack_bottom ? "the stack has overflowed"
                      : address >= image_start && address < stack_guard  ? "read-only memory"
                                                                         : "nothing is mapped there";
  char what[80];
  const char *access = error_code & FAULT_WAS_WRITE ? "writing" : "reading";
  snprintf(what, sizeof what, "page fault %s 0x%08x (%s)", access, (uintptr_t)address, cause);
  panic(what, main_task.eip);
}

uint32_t port_read(uint16_t port, unsigned size_bytes) {
  return size_bytes == 1 ? inb(port) : size_bytes == 2 ? IN(uint16_t, port) : IN(uint32_t, port);
}

void port_write(uint16_t port, unsigned size_bytes, uint32_t value) {
  if (size_bytes == 1) outb(port, value);
  else if (size_bytes == 2) outw(port, value);
  else OUT(uint32_t, port, value);
}
