// COM1, a 16550 UART, at 115200 baud, 8N1.
#include "pc.h"

enum { DATA = 0x3f8, INTERRUPT_ENABLE, FIFO_CONTROL, LINE_CONTROL, MODEM_CONTROL, LINE_STATUS };
enum { DIVISOR_LATCH = 0x80, EIGHT_BITS = 0x03, FIFO_ON = 0x01, DTR_RTS_OUT2 = 0x0b, ON_INPUT = 0x01 };
enum { DATA_READY = 0x01, ROOM_TO_SEND = 0x20, ALL_SENT = 0x40 };

// An emulated port stalls for as long as its reader does, so the wait is long: some minutes on a real one.
#define MOST_POLLS 200000000

bool serial_adds_cr;
static bool is_present, is_stuck;

void serial_start(void) {
  is_present = inb(LINE_STATUS) != 0xff;
  outb(LINE_CONTROL, DIVISOR_LATCH);
  outb(DATA, 1);
  outb(DATA + 1, 0);
  outb(LINE_CONTROL, EIGHT_BITS);
  // This discards what was typed ahead, and an emulated port cannot overrun without it.
  if (!is_virtual_machine()) outb(FIFO_CONTROL, FIFO_ON);
  outb(MODEM_CONTROL, DTR_RTS_OUT2);
  outb(INTERRUPT_ENABLE, ON_INPUT);
}

// A port that has once failed to come ready is not waited for again until it has.
static void wait_for(uint8_t status) {
  for (uint32_t polls = is_stuck ? MOST_POLLS : 0; !(inb(LINE_STATUS) & status); polls++) {
    if ((is_stuck = polls == MOST_POLLS)) return;
  }
  is_stuck = false;
}

static void send(uint8_t byte) {
  wait_for(ROOM_TO_SEND);
  outb(DATA, byte);
}

void serial_write(const uint8_t *bytes, size_t size) {
  for (size_t i = 0; is_present && i < size; i++) {
    if (bytes[i] == '\n' && serial_adds_cr) send('\r');
    send(bytes[i]);
  }
}

void serial_flush(void) { wait_for(ALL_SENT); }

bool serial_has_input(void) { return is_present && inb(LINE_STATUS) & DATA_READY; }

int console_read(void) { return serial_has_input() ? inb(DATA) : -1; }
