// The console on the screen, if the firmware has left it in 80 x 25 colour text.
#include <string.h>

#include "pc.h"

enum { COLUMNS = 80, ROWS = 25, TAB_COLUMNS = 8 };
// The adapter has 32 KiB. The screen scrolls by moving over them, which is much quicker than copying it.
enum { MEMORY_ROWS = 32 * 1024 / 2 / COLUMNS };
enum { MISC_OUTPUT_PORT = 0x3cc, CRTC_PORT = 0x3d4, START_ADDRESS = 0x0c, CURSOR_ADDRESS = 0x0e };
enum { GREY_ON_BLACK = 0x0700, UNKNOWN_CHARACTER = 0xfe, ESCAPE = 0x1b };
#define BIOS_VIDEO_MODE ((volatile uint8_t *)0x449)
#define CELLS ((uint16_t *)0xb8000)

static bool is_present;
static unsigned top_row, row, column;
static enum { IN_TEXT, AFTER_ESCAPE, IN_SEQUENCE } state;

static void set_address(uint8_t high_register, uint16_t cell) {
  outw(CRTC_PORT, (cell & 0xff00) | high_register);
  outw(CRTC_PORT, cell << 8 | (high_register + 1));
}

static void blank(unsigned first_cell, unsigned end_cell) {
  for (unsigned cell = first_cell; cell < end_cell; cell++) CELLS[cell] = GREY_ON_BLACK | ' ';
}

// Before paging: the BIOS's data is in the null page.
void vga_start(void) {
  is_present = *BIOS_VIDEO_MODE == 3 && inb(MISC_OUTPUT_PORT) != 0xff;
  if (is_present) blank(0, ROWS * COLUMNS);
}

static void new_line(void) {
  column = 0;
  if (++row < top_row + ROWS) return;
  top_row++;
  if (row == MEMORY_ROWS) {
    memcpy(CELLS, CELLS + top_row * COLUMNS, (ROWS - 1) * COLUMNS * sizeof *CELLS);
    top_row = 0;
    row = ROWS - 1;
  }
  blank(row * COLUMNS, (row + 1) * COLUMNS);
}

static void put(uint8_t character) {
  if (column == COLUMNS) new_line();
  CELLS[row * COLUMNS + column++] = GREY_ON_BLACK | character;
}

// Escape sequences are dropped, and a character outside ASCII is shown as one block.
static void interpret(uint8_t byte) {
  if (state == AFTER_ESCAPE) state = byte == '[' ? IN_SEQUENCE : IN_TEXT;
  else if (state == IN_SEQUENCE) state = byte >= '@' ? IN_TEXT : IN_SEQUENCE;
  else if (byte == ESCAPE) state = AFTER_ESCAPE;
  else if (byte == '\n') new_line();
  else if (byte == '\r') column = 0;
  else if (byte == '\b' && column > 0) column--;
  else if (byte >= 0xc0) put(UNKNOWN_CHARACTER);
  else if (byte >= ' ' && byte < 0x7f) put(byte);
  else if (byte == '\t') {
    do put(' ');
    while (column % TAB_COLUMNS);
  }
}

void vga_write(const uint8_t *bytes, size_t size) {
  if (!is_present) return;
  for (size_t i = 0; i < size; i++) interpret(bytes[i]);
  set_address(START_ADDRESS, top_row * COLUMNS);
  set_address(CURSOR_ADDRESS, row * COLUMNS + column);
}
