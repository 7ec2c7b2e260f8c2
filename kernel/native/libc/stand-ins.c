// Calls for which musl's versions would bring much that a machine with no files, locales or time zones has no use for.
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

#include <dtoa.h>

// The time zone is UTC. The engine reads only the offset.
struct tm *localtime_r(const time_t *time, struct tm *local) {
  (void)time;
  *local = (struct tm){.tm_gmtoff = 0};
  return local;
}

// For JSON.parse. The engine's own parser of numbers is exact.
double strtod(const char *text, char **end) {
  JSATODTempMem scratch;
  return js_atod(text, (const char **)end, 10, 0, &scratch);
}

// For Uint8ClampedArray, so the value is in range.
long lrint(double value) { return rint(value); }
