// memcpy and its kin, 16 bytes at a time. QEMU runs `rep movs` one element at a time, which is several times slower.
#include <stdint.h>
#include <string.h>

typedef uint32_t Chunk __attribute__((vector_size(16), aligned(1), may_alias));
typedef uint32_t Word __attribute__((aligned(1), may_alias));

// Every load comes before the first store, so the ranges may overlap.
static inline void move_under_16(uint8_t *to, const uint8_t *from, size_t size) {
  if (size >= 4) {
    size_t inner = size >= 8 ? 4 : 0, last = size - 4;
    Word a = *(Word *)from, b = *(Word *)(from + inner), c = *(Word *)(from + last - inner), d = *(Word *)(from + last);
    *(Word *)to = a;
    *(Word *)(to + inner) = b;
    *(Word *)(to + last - inner) = c;
    *(Word *)(to + last) = d;
  } else if (size > 0) {
    uint8_t a = from[0], b = from[size / 2], c = from[size - 1];
    to[0] = a;
    to[size / 2] = b;
    to[size - 1] = c;
  }
}

__attribute__((no_builtin)) void *memmove(void *target, const void *source, size_t size) {
  uint8_t *to = target;
  const uint8_t *from = source;
  if (size < 16) {
    move_under_16(to, from, size);
  } else if ((uintptr_t)to - (uintptr_t)from >= size) {
    Chunk last = *(Chunk *)(from + size - 16);
    for (; size > 64; size -= 64, from += 64, to += 64) {
      for (int i = 0; i < 4; i++) ((Chunk *)to)[i] = ((Chunk *)from)[i];
    }
    for (; size > 16; size -= 16, from += 16, to += 16) *(Chunk *)to = *(Chunk *)from;
    *(Chunk *)(to + size - 16) = last;
  } else {
    Chunk first = *(Chunk *)from;
    for (; size > 16; size -= 16) *(Chunk *)(to + size - 16) = *(Chunk *)(from + size - 16);
    *(Chunk *)to = first;
  }
  return target;
}

void *memcpy(void *target, const void *source, size_t size) __attribute__((alias("memmove")));

__attribute__((no_builtin)) void *memset(void *target, int byte, size_t size) {
  uint8_t *to = target;
  Word word = (uint8_t)byte * 0x01010101u;
  Chunk chunk = {word, word, word, word};
  if (size < 16) {
    move_under_16(to, (uint8_t *)&chunk, size);
    return target;
  }
  *(Chunk *)(to + size - 16) = chunk;
  for (; size > 64; size -= 64, to += 64) {
    for (int i = 0; i < 4; i++) ((Chunk *)to)[i] = chunk;
  }
  for (; size > 16; size -= 16, to += 16) *(Chunk *)to = chunk;
  return target;
}
