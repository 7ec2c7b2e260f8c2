// The two 8259A interrupt controllers. An interrupt only masks its line and is recorded; the event loop does the rest.
#include "pc.h"

enum { MASTER = 0x20, SLAVE = 0xa0, MASK = 1 };
enum { ICW1_WITH_ICW4 = 0x11, ICW4_8086 = 0x01, SPECIFIC_EOI = 0x60 };

volatile uint32_t irq_fired;
volatile bool irq_timer_armed;
bool irq_timer_samples;
static uint16_t masked = (uint16_t) ~(1 << TIMER_IRQ | 1 << CASCADE_IRQ);

#define write_mask(line) outb(((line) < 8 ? MASTER : SLAVE) + MASK, masked >> ((line) & 8))

static void start_chip(uint16_t port, unsigned first_line, uint8_t wiring) {
  outb(port, ICW1_WITH_ICW4);
  outb(port + MASK, EXCEPTION_COUNT + first_line);
  outb(port + MASK, wiring);
  outb(port + MASK, ICW4_8086);
  write_mask(first_line);
}

void irq_start(void) {
  start_chip(MASTER, 0, 1 << CASCADE_IRQ);
  start_chip(SLAVE, 8, CASCADE_IRQ);
  enable_interrupts();
}

// Called by the interrupt stub, which takes a profile sample if this returns true.
__attribute__((target("general-regs-only"))) bool irq_record(unsigned line) {
  if (line == TIMER_IRQ) {
    irq_timer_armed = false;
  } else if (line == CONSOLE_IRQ && !serial_has_input()) {
    // The 8259A kept the edge of a byte that was read while the line was masked.
  } else if (!(masked >> line & 1)) {
    // What comes on a masked line is the 8259A's spurious 7 or 15. A specific EOI does no harm then.
    masked |= 1 << line;
    irq_fired |= 1 << line;
    write_mask(line);
  }
  if (line >= 8) outb(SLAVE, SPECIFIC_EOI | (line - 8));
  outb(MASTER, SPECIFIC_EOI | (line >= 8 ? CASCADE_IRQ : line));
  return line == TIMER_IRQ && irq_timer_samples;
}

uint32_t irq_take(void) { return irq_fired ? __atomic_exchange_n(&irq_fired, 0, __ATOMIC_RELAXED) : 0; }

void irq_unmask(unsigned line) {
  disable_interrupts();
  // The serial port's line is edge-triggered: input that was left unread would raise no second edge.
  if (line == CONSOLE_IRQ && serial_has_input()) {
    irq_fired |= 1 << line;
  } else {
    masked &= ~(1 << line);
    write_mask(line);
  }
  enable_interrupts();
}
