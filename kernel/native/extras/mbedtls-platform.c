// What Mbed TLS asks of its platform.
#include <mbedtls/platform_time.h>
#include <mbedtls/platform_util.h>
#include <psa/crypto.h>
#include <sys/time.h>

#include "extras.h"

int __secs_to_tm(long long seconds, struct tm *date); // musl's

mbedtls_ms_time_t mbedtls_ms_time(void) {
  struct timeval now;
  gettimeofday(&now, NULL);
  return now.tv_sec * 1000 + now.tv_usec / 1000;
}

time_t time(time_t *out) {
  time_t seconds = mbedtls_ms_time() / 1000;
  if (out) *out = seconds;
  return seconds;
}

struct tm *mbedtls_platform_gmtime_r(const mbedtls_time_t *seconds, struct tm *date) {
  return __secs_to_tm(*seconds, date) == 0 ? date : NULL;
}

// kernel/tls has decided by now whether the generator may be used.
psa_status_t mbedtls_psa_external_get_random(mbedtls_psa_external_random_context_t *context, uint8_t *bytes, size_t size,
                                             size_t *filled) {
  (void)context;
  extras_random(bytes, size);
  *filled = size;
  return PSA_SUCCESS;
}
