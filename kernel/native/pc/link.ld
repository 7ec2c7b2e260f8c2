/* The image in memory. Each part starts on a page: they have different rights, and emulators are slow to write to a
   page that holds code. tools/image fills the payload segment in. */
ENTRY(entry)

PHDRS {
  text PT_LOAD FLAGS(5);
  data PT_LOAD FLAGS(6);
  payload PT_LOAD FLAGS(4);
}

SECTIONS {
  . = 1M;
  image_start = .;
  .text : { KEEP(*(.multiboot)) *(.text .text.*) text_end = .; } :text
  .rodata : { *(.rodata .rodata.*) } :text

  .data : ALIGN(4K) { writable_start = .; *(.data .data.*) } :data
  .bss : { *(.bss .bss.* COMMON) } :data
  .stack (NOLOAD) : ALIGN(4K) {
    stack_guard = .;
    . += 64K;
    stack_bottom = .;
    . += 1M;
    stack_top = .;
  } :data

  ASSERT(stack_top <= 4M, "paging.c has small pages, which the stack's guard needs, only for the first 4 MiB")

  .payload : ALIGN(4K) { payload = .; LONG(0) } :payload

  /DISCARD/ : { *(.comment .eh_frame .note*) }
}
