// Time is the CPU's time-stamp counter, measured once against the 8254 timer, which then serves as the alarm.
#include <math.h>
#include <time.h>

#include "pc.h"

enum { PIT_COUNTER = 0x40, PIT_CONTROL = 0x43 };
enum { LATCH = 0x00, ONE_SHOT = 0x30, PERIODIC = 0x34 };
#define PIT_TICKS_PER_MS 1193.182
#define LONGEST_ALARM_TICKS 0xffff

#define CALIBRATION_TICKS 12000 // 10 ms
#define CALIBRATION_ATTEMPTS 200
// Under a turn of the timer (55 ms) on any CPU with SSE2. A longer gap means that a host took the CPU away.
#define LONGEST_GAP_CYCLES 20000000

typedef struct {
  uint64_t cycles;
  uint16_t count; // falls
} Reading;

static uint64_t last_cycles;
static double ms_per_cycle, now_ms, alarm_ms;
static bool ticks_steadily;

static void start_timer(uint8_t mode, uint16_t ticks) {
  outb(PIT_CONTROL, mode);
  outb(PIT_COUNTER, ticks);
  outb(PIT_COUNTER, ticks >> 8);
}

// Of several readings, the one that took least time pairs the two clocks best.
static Reading read_both_clocks(void) {
  Reading best = {0, 0};
  uint64_t shortest = UINT64_MAX;
  for (int i = 0; i < 8; i++) {
    uint64_t before = __builtin_ia32_rdtsc();
    outb(PIT_CONTROL, LATCH);
    uint64_t taken = __builtin_ia32_rdtsc() - before;
    uint8_t low = inb(PIT_COUNTER), high = inb(PIT_COUNTER);
    if (taken < shortest) {
      shortest = taken;
      best = (Reading){before + taken / 2, high << 8 | low};
    }
  }
  return best;
}

// Zero if the attempt was disturbed, or the timer stands still.
static double measure_ms_per_cycle(void) {
  Reading first = read_both_clocks(), last = first;
  uint64_t moved_at = first.cycles;
  for (uint32_t ticks = 0;;) {
    Reading next = read_both_clocks();
    if (next.cycles - moved_at > LONGEST_GAP_CYCLES) return 0;
    if (next.count != last.count) moved_at = next.cycles;
    ticks += (uint16_t)(last.count - next.count);
    last = next;
    if (ticks >= CALIBRATION_TICKS) return ticks / PIT_TICKS_PER_MS / (last.cycles - first.cycles);
  }
}

void clock_start(double uptime_ms) {
  last_cycles = __builtin_ia32_rdtsc();
  now_ms = uptime_ms;
  start_timer(PERIODIC, 0);
  for (int attempt = 0; ms_per_cycle == 0; attempt++) {
    if (attempt == CALIBRATION_ATTEMPTS) machine_fail(STATUS_FAILURE, "the 8254 timer does not run; turn it on");
    ms_per_cycle = measure_ms_per_cycle();
  }
  start_timer(ONE_SHOT, LONGEST_ALARM_TICKS);
}

// Time is summed from differences, so the counter may wrap, or be set back by a host that resumes the machine.
// The sum is taken only every 2^31 cycles, which keeps rounding errors from adding up.
double clock_now_ms(void) {
  static double latest_ms;
  uint64_t cycles = __builtin_ia32_rdtsc();
  int64_t elapsed = cycles - last_cycles;
  if (elapsed < 0 || elapsed > INT32_MAX) {
    now_ms = elapsed < 0 ? latest_ms : now_ms + elapsed * ms_per_cycle;
    last_cycles = cycles;
    elapsed = 0;
  }
  double ms = now_ms + (int32_t)elapsed * ms_per_cycle;
  return latest_ms = ms > latest_ms ? ms : latest_ms;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  (void)clock;
  double ms = clock_now_ms();
  time->tv_sec = ms / 1000;
  time->tv_nsec = (ms - time->tv_sec * 1000.0) * 1e6;
  return 0;
}

void clock_tick_steadily(void) {
  ticks_steadily = true;
  start_timer(PERIODIC, (uint16_t)PIT_TICKS_PER_MS);
}

// An alarm that rings no later than needed is left as it is: port writes are dear in a virtual machine.
static void set_alarm(double from_ms, double deadline_ms) {
  if (ticks_steadily || isinf(deadline_ms) || (irq_timer_armed && alarm_ms <= deadline_ms)) return;
  double ticks = (deadline_ms - from_ms) * PIT_TICKS_PER_MS + 2;
  bool reaches = ticks < LONGEST_ALARM_TICKS;
  start_timer(ONE_SHOT, reaches ? (int)ticks : LONGEST_ALARM_TICKS);
  alarm_ms = reaches ? deadline_ms : from_ms + LONGEST_ALARM_TICKS / PIT_TICKS_PER_MS;
  irq_timer_armed = true;
}

void clock_sleep_until(double deadline_ms) {
  disable_interrupts();
  for (double ms; !irq_fired && (ms = clock_now_ms()) < deadline_ms;) {
    set_alarm(ms, deadline_ms);
    // STI takes effect after the next instruction, so no interrupt can slip in before the halt.
    __asm__ volatile("sti; hlt; cli" : : : "memory");
  }
  enable_interrupts();
}
