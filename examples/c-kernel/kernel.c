// A Multiboot kernel that finds an 82540EM, asks the router for its MAC address, prints the answer and ends.
// It has one mistake, in transmit_init(), for `barewire run --check` to find. Build with -DMENDED to take it out.
// Sections (§) are those of Intel's 8254x Software Developer's Manual. Paging is off, so addresses are physical.

#include <stdint.h>

enum {
  CTRL = 0x0000, STATUS = 0x0008, EERD = 0x0014, IMC = 0x00d8, RCTL = 0x0100, TCTL = 0x0400, TIPG = 0x0410,
  RDBAL = 0x2800, RDBAH = 0x2804, RDLEN = 0x2808, RDH = 0x2810, RDT = 0x2818,
  TDBAL = 0x3800, TDBAH = 0x3804, TDLEN = 0x3808, TDH = 0x3810, TDT = 0x3818,
  MTA = 0x5200, RAL = 0x5400, RAH = 0x5404,
};
enum { CTRL_ASDE = 1 << 5, CTRL_SLU = 1 << 6, CTRL_RST = 1 << 26, STATUS_LU = 1 << 1 };
enum { EERD_START = 1 << 0, EERD_DONE = 1 << 4 };
enum { RCTL_EN = 1 << 1, RCTL_BAM = 1 << 15, RCTL_SECRC = 1 << 26 };
enum { TCTL_EN = 1 << 1, TCTL_PSP = 1 << 3, TCTL_CT = 0x0f << 4, TCTL_COLD = 0x40 << 12 };
enum { COMMAND_EOP = 1 << 0, COMMAND_IFCS = 1 << 1, COMMAND_RS = 1 << 3, STATUS_DD = 1 << 0 };
#define RAH_AV (1u << 31)

enum { COM1 = 0x3f8, EXIT_PORT = 0xf4, PCI_ADDRESS = 0xcf8, PCI_DATA = 0xcfc };
enum { RING_SIZE = 8, BUFFER_BYTES = 2048 };

struct rx_descriptor { uint64_t address; uint16_t length, checksum; uint8_t status, errors; uint16_t special; };
struct tx_descriptor { uint64_t address; uint16_t length; uint8_t cso, command, status, css; uint16_t special; };

static volatile struct rx_descriptor rx_ring[RING_SIZE] __attribute__((aligned(16)));
static volatile struct tx_descriptor tx_ring[RING_SIZE] __attribute__((aligned(16)));
static volatile uint8_t rx_buffers[RING_SIZE][BUFFER_BYTES];
static volatile uint32_t *registers;
static uint8_t mac[6];

// "Who has 10.0.2.2? Tell 10.0.2.15" (RFC 826), padded to 60 bytes. Our MAC address goes at offsets 6 and 22.
static volatile uint8_t arp_request[60] = {
  0xff, 0xff, 0xff, 0xff, 0xff, 0xff, [12] = 0x08, 0x06, 0, 1, 0x08, 0x00, 6, 4, 0, 1,
  [28] = 10, 0, 2, 15, [38] = 10, 0, 2, 2,
};

__asm__(".section .multiboot, \"a\"\n"
        ".long 0x1badb002, 0, -0x1badb002\n"
        ".lcomm stack, 16384\n"
        ".text\n"
        ".global start\n"
        "start: mov $stack + 16384, %esp\n"
        "  xor %ebp, %ebp\n"
        "  cld\n"
        "  call kernel_main\n");

static void out8(uint16_t port, uint8_t value) { __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }
static void out32(uint16_t port, uint32_t value) { __asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port)); }

static uint32_t in32(uint16_t port) {
  uint32_t value;
  __asm__ volatile("inl %1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static uint8_t in8(uint16_t port) {
  uint8_t value;
  __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static void print(const char *text) {
  for (; *text; text++) out8(COM1, *text);
}

static void finish(const char *message, uint8_t status) {
  print(message);
  out8(EXIT_PORT, status);
  for (;;) __asm__ volatile("cli; hlt");
}

// Channel 2 of the PC's timer counts down at 1,193 kHz, and shows in port 0x61 when it has run out.
static void sleep_ms(unsigned duration_ms) {
  while (duration_ms-- > 0) {
    out8(0x61, 1);
    out8(0x43, 0xb0);
    out8(0x42, 1193 & 0xff);
    out8(0x42, 1193 >> 8);
    while (!(in8(0x61) & 0x20)) continue;
  }
}

static uint32_t e1000_read(unsigned offset) { return registers[offset / 4]; }
static void e1000_write(unsigned offset, uint32_t value) { registers[offset / 4] = value; }

static uint32_t e1000_wait(unsigned offset, uint32_t mask, uint32_t wanted, const char *complaint) {
  for (unsigned waited_ms = 0;; waited_ms++) {
    uint32_t value = e1000_read(offset);
    if ((value & mask) == wanted) return value;
    if (waited_ms == 5000) finish(complaint, 1);
    sleep_ms(1);
  }
}

static uint32_t pci_read(unsigned slot, unsigned offset) {
  out32(PCI_ADDRESS, 1u << 31 | slot << 11 | offset);
  return in32(PCI_DATA);
}

static void find_card(void) {
  unsigned slot = 0;
  while (pci_read(slot, 0x00) != 0x100e8086) {
    if (++slot == 32) finish("no 82540EM on the bus\n", 1);
  }
  registers = (volatile uint32_t *)(pci_read(slot, 0x10) & ~0xfu);
  out32(PCI_DATA, (pci_read(slot, 0x04) & 0xffff) | 0x6); // Memory decoding and bus mastering.
}

// §14.3
static void card_init(void) {
  e1000_write(IMC, ~0u);
  e1000_write(CTRL, e1000_read(CTRL) | CTRL_RST);
  sleep_ms(10);
  e1000_wait(CTRL, CTRL_RST, 0, "the reset does not end\n");
  e1000_write(IMC, ~0u);
  e1000_write(CTRL, e1000_read(CTRL) | CTRL_SLU | CTRL_ASDE);
  for (unsigned word = 0; word < 3; word++) {
    e1000_write(EERD, word << 8 | EERD_START);
    uint32_t value = e1000_wait(EERD, EERD_DONE, EERD_DONE, "the EEPROM does not answer\n");
    mac[2 * word] = value >> 16;
    mac[2 * word + 1] = value >> 24;
  }
  e1000_wait(STATUS, STATUS_LU, STATUS_LU, "no link\n");
}

// §14.4
static void receive_init(void) {
  e1000_write(RAL, mac[0] | mac[1] << 8 | mac[2] << 16 | (uint32_t)mac[3] << 24);
  e1000_write(RAH, mac[4] | mac[5] << 8 | RAH_AV);
  for (unsigned entry = 0; entry < 128; entry++) e1000_write(MTA + 4 * entry, 0);
  for (unsigned index = 0; index < RING_SIZE; index++) rx_ring[index].address = (uintptr_t)rx_buffers[index];
  e1000_write(RDBAL, (uintptr_t)rx_ring);
  e1000_write(RDBAH, 0);
  e1000_write(RDLEN, sizeof rx_ring);
  e1000_write(RDH, 0);
  e1000_write(RDT, RING_SIZE - 1);
  e1000_write(RCTL, RCTL_EN | RCTL_BAM | RCTL_SECRC);
}

// §14.5
static void transmit_init(void) {
  e1000_write(TDBAL, (uintptr_t)tx_ring);
  e1000_write(TDBAH, 0);
#ifdef MENDED
  e1000_write(TDLEN, sizeof tx_ring);
#else
  e1000_write(TDLEN, RING_SIZE); // The mistake: TDLEN counts bytes, not descriptors.
#endif
  e1000_write(TDH, 0);
  e1000_write(TDT, 0);
  e1000_write(TIPG, 10 | 8 << 10 | 6 << 20);
  e1000_write(TCTL, TCTL_EN | TCTL_PSP | TCTL_CT | TCTL_COLD);
}

static void ask_router(void) {
  for (unsigned at = 0; at < 6; at++) arp_request[6 + at] = arp_request[22 + at] = mac[at];
  tx_ring[0].address = (uintptr_t)arp_request;
  tx_ring[0].length = sizeof arp_request;
  tx_ring[0].command = COMMAND_EOP | COMMAND_IFCS | COMMAND_RS;
  e1000_write(TDT, 1);
}

// Takes frames in order until one is an ARP reply, and prints its sender.
static void await_answer(void) {
  for (unsigned index = 0, waited_ms = 0; waited_ms < 2000; waited_ms++) {
    for (; rx_ring[index].status & STATUS_DD; index = (index + 1) % RING_SIZE) {
      volatile uint8_t *frame = rx_buffers[index];
      if (frame[12] == 0x08 && frame[13] == 0x06 && frame[21] == 2) {
        print("10.0.2.2 is at ");
        for (unsigned at = 22; at < 28; at++) {
          out8(COM1, "0123456789abcdef"[frame[at] >> 4]);
          out8(COM1, "0123456789abcdef"[frame[at] & 0xf]);
          out8(COM1, at < 27 ? ':' : '\n');
        }
        return;
      }
      rx_ring[index].status = 0;
      e1000_write(RDT, index);
    }
    sleep_ms(1);
  }
  finish("the router does not answer\n", 1);
}

void kernel_main(void) {
  find_card();
  card_init();
  receive_init();
  transmit_init();
  ask_router();
  await_answer();
  finish("", 0);
}
