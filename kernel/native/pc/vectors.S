// The first instructions of each exception and interrupt. Each stub is STUB_BYTES long.
#include "segments.h"

// Bit n is set if the CPU pushes an error code for exception n.
#define WITH_ERROR_CODE 0x60227d00

  .text
  .globl exception_stubs, irq_stubs, fault_task_entry

  .balign STUB_BYTES
exception_stubs:
  .set vector, 0
  .rept EXCEPTION_COUNT
  .balign STUB_BYTES
  .if !((WITH_ERROR_CODE >> vector) & 1)
  push $0
  .endif
  push $vector
  jmp exception
  .set vector, vector + 1
  .endr

exception:
  cld
  mov %esp, %eax
  and $-16, %esp
  call report_exception

// A task of its own, with its own stack, on which the CPU has pushed the error code.
fault_task_entry:
  clts
  mov (%esp), %eax
  and $-16, %esp
  call report_page_fault

  .balign STUB_BYTES
irq_stubs:
  .set line, 0
  .rept 16
  .balign STUB_BYTES
  push %eax
  mov $line, %eax
  jmp interrupt
  .set line, line + 1
  .endr

// irq_record touches no SSE register. The profiler's sampling may, so that path saves them.
interrupt:
  push %ecx
  push %edx
  push %ebp
  mov %esp, %ebp
  and $-16, %esp
  cld
  call irq_record
  test %al, %al
  jz 1f
  sub $512, %esp
  fxsave (%esp)
  mov 16(%ebp), %eax
  call profile_sample
  fxrstor (%esp)
1:
  mov %ebp, %esp
  pop %ebp
  pop %edx
  pop %ecx
  pop %eax
  iret
