#pragma once
#include <stdint.h>

// Someone else's bytes, borrowed. `data` is never null.
typedef struct {
  uint8_t *data;
  uint32_t length;
} Bytes;
