// The date, from the MC146818 real-time clock, which is taken to be on UTC.
#include <string.h>
#include <sys/time.h>

#include "pc.h"

enum { INDEX_PORT = 0x70, DATA_PORT = 0x71 };
enum { SECONDS = 0, MINUTES = 2, HOURS = 4, DAY = 7, MONTH = 8, YEAR = 9, STATUS_A = 10, STATUS_B = 11, REGISTERS };
enum { UPDATING = 0x80, HOURS_24 = 0x02, BINARY = 0x04, PM = 0x80 };
#define CHECK_PERIOD_MS 60000

static double boot_ms, checked_ms;

// False if an update kept getting in the way, or there is no clock.
static bool read_registers(uint8_t *registers) {
  uint8_t before[REGISTERS] = {0};
  for (int attempt = 0; attempt < 1000; attempt++) {
    for (int index = 0; index < REGISTERS; index++) {
      outb(INDEX_PORT, index);
      registers[index] = inb(DATA_PORT);
    }
    if (!(registers[STATUS_A] & UPDATING) && !memcmp(registers, before, REGISTERS)) return true;
    memcpy(before, registers, REGISTERS);
  }
  return false;
}

// For 2000 to 2099, in which every fourth year is a leap year.
static int days_since_1970(int year, int month, int day) {
  static const uint16_t days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334};
  int leap_days = (year - 1968 - (month <= 2)) / 4;
  return (year - 1970) * 365 + leap_days + days_before[(month + 11) % 12] + day - 1;
}

static bool read_date_ms(double *date_ms) {
  uint8_t now[REGISTERS];
  if (!read_registers(now)) return false;
  bool is_afternoon = now[HOURS] & PM;
  now[HOURS] &= ~PM;
  if (!(now[STATUS_B] & BINARY)) {
    for (int index = SECONDS; index <= YEAR; index++) now[index] = (now[index] >> 4) * 10 + (now[index] & 15);
  }
  int hours = now[STATUS_B] & HOURS_24 ? now[HOURS] : now[HOURS] % 12 + 12 * is_afternoon;
  double days = days_since_1970(2000 + now[YEAR], now[MONTH], now[DAY]);
  *date_ms = (((days * 24 + hours) * 60 + now[MINUTES]) * 60 + now[SECONDS]) * 1000;
  return true;
}

// The real-time clock counts whole seconds, and the CPU's clock drifts. The date runs on the CPU's, and is moved only
// as far as it takes to be within the second that the real-time clock shows.
void rtc_start(void) {
  double date_ms, before_ms = clock_now_ms();
  bool known = read_date_ms(&date_ms);
  checked_ms = clock_now_ms();
  if (!known) return;
  if (boot_ms + checked_ms < date_ms) boot_ms = date_ms - checked_ms;
  if (boot_ms + before_ms > date_ms + 1000) boot_ms = date_ms + 1000 - before_ms;
}

int gettimeofday(struct timeval *time, void *zone) {
  (void)zone;
  if (clock_now_ms() - checked_ms > CHECK_PERIOD_MS) rtc_start();
  double ms = boot_ms + clock_now_ms();
  time->tv_sec = ms / 1000;
  time->tv_usec = (int32_t)((ms - time->tv_sec * 1000.0) * 1000);
  return 0;
}
