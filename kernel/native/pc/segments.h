// Numbers that both C and assembly use.
#pragma once

#define CODE_SELECTOR 0x08
#define DATA_SELECTOR 0x10
#define MAIN_TASK_SELECTOR 0x18
#define FAULT_TASK_SELECTOR 0x20
#define GDT_ENTRIES 5

#define EXCEPTION_COUNT 32
#define STUB_BYTES 16

// The harness takes a byte written here as the exit status.
#define EXIT_PORT 0x4f0
