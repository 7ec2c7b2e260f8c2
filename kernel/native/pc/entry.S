// Where the boot loader jumps, in protected mode with no paging and no stack (Multiboot 0.6.96, §3.2).
#include "segments.h"

#define MULTIBOOT_MAGIC 0x1badb002
#define WANTS_MEMORY_INFO (1 << 1)

#define CPUID_NEEDED ((1 << 4) | (1 << 6) | (1 << 15) | (1 << 24) | (1 << 26)) // TSC, PAE, CMOV, FXSR, SSE2
#define CR0_MP (1 << 1)
#define CR0_EM (1 << 2)
#define CR0_TS (1 << 3)
#define CR0_NE (1 << 5)
#define CR0_NW (1 << 29)
#define CR0_CD (1 << 30)
#define MXCSR_AT_RESET 0x1f80
#define CR4_OSFXSR (1 << 9)
#define CR4_OSXMMEXCPT (1 << 10)

  .section .multiboot, "a"
  .balign 4
  .long MULTIBOOT_MAGIC, WANTS_MEMORY_INFO, -(MULTIBOOT_MAGIC + WANTS_MEMORY_INFO)

  .text
  .globl entry
  .type entry, @function
entry:
  mov %eax, %esi
  mov %ebx, %edi
  mov $stack_top, %esp

  lgdt gdt_register
  ljmp $CODE_SELECTOR, $1f
1:
  mov $DATA_SELECTOR, %eax
  mov %eax, %ds
  mov %eax, %es
  mov %eax, %fs
  mov %eax, %gs
  mov %eax, %ss
  // Of EFLAGS and CR0 the loader vouches only for IF, VM, PE and PG, and of MXCSR for nothing.
  push $0
  popf

  mov $1, %eax
  cpuid
  not %edx
  test $CPUID_NEEDED, %edx
  jnz refuse_cpu

  mov %cr0, %eax
  and $~(CR0_EM | CR0_TS | CR0_NW | CR0_CD), %eax
  or $(CR0_MP | CR0_NE), %eax
  mov %eax, %cr0
  mov $(CR4_OSFXSR | CR4_OSXMMEXCPT), %eax
  mov %eax, %cr4
  fninit
  push $MXCSR_AT_RESET
  ldmxcsr (%esp)
  pop %eax

  // Compiled code takes its first arguments in EAX, EDX and ECX.
  mov %esi, %eax
  mov %edi, %edx
  call boot

// No compiled code can run on this CPU, so the message goes to COM1 and the screen from here.
refuse_cpu:
  mov $old_cpu_message, %esi
  mov $0xb8000, %edi
  mov $0x07, %ah
1:
  mov $0x3fd, %edx
  mov $0x10000, %ecx
2:
  in %dx, %al
  test $0x20, %al
  loopz 2b
  lodsb
  stosw
  mov $0x3f8, %edx
  out %al, %dx
  cmp $'\n', %al
  jne 1b

  mov $EXIT_PORT, %edx
  mov $1, %al
  out %al, %dx
3:
  hlt
  jmp 3b
  .size entry, . - entry

  .section .rodata
old_cpu_message:
  .ascii "barewire: this CPU is too old: it needs SSE2 and PAE\n"
  .balign 2
gdt_register:
  .word GDT_ENTRIES * 8 - 1
  .long gdt
