#include <string.h>

#include "calls.h"

static uint32_t fold(uint32_t sum) {
  sum = (sum & 0xffff) + (sum >> 16);
  return (sum & 0xffff) + (sum >> 16);
}

static inline uint32_t word_at(Bytes bytes, uint32_t offset) {
  uint32_t word;
  __builtin_memcpy(&word, bytes.data + offset, sizeof word);
  return word;
}

// RFC 1071 §2: the sum may be taken in wider words and in either byte order, with the carries added at the end.
static uint16_t sum_big_endian_words(Bytes bytes) {
  uint64_t sum = 0;
  uint32_t done = 0;
  for (; bytes.length - done >= 32; done += 32) {
    for (int i = 0; i < 32; i += 4) sum += word_at(bytes, done + i);
  }
  for (; bytes.length - done >= 4; done += 4) sum += word_at(bytes, done);
  for (int shift = 0; done < bytes.length; done++, shift += 8) sum += (uint32_t)bytes.data[done] << shift;
  return __builtin_bswap16(fold(fold(sum) + fold(sum >> 32)));
}

CALL(ones_complement_sum) {
  Bytes bytes;
  uint32_t initial;
  if (!get_range(ctx, argv, "bytes", &bytes) || !get_uint(ctx, argv[3], "initial", 0, UINT32_MAX, &initial)) {
    return JS_EXCEPTION;
  }
  return JS_NewInt32(ctx, fold(fold(initial) + sum_big_endian_words(bytes)));
}

CALL(copy) {
  Bytes source, target;
  uint32_t start;
  if (!get_range(ctx, argv, "source", &source) || !get_writable_bytes(ctx, argv[3], "target", &target) ||
      !get_uint(ctx, argv[4], "targetStart", 0, target.length, &start)) {
    return JS_EXCEPTION;
  }
  if (source.length > target.length - start) {
    return JS_ThrowRangeError(ctx, "%u bytes do not fit at %u in a target of %u", source.length, start, target.length);
  }
  memmove(target.data + start, source.data, source.length);
  return JS_UNDEFINED;
}

CALL(same_bits) {
  Bytes bytes, pattern, mask;
  if (!get_range(ctx, argv, "bytes", &bytes) || !get_bytes(ctx, argv[3], "pattern", &pattern) ||
      !get_bytes(ctx, argv[4], "mask", &mask)) {
    return JS_EXCEPTION;
  }
  if (pattern.length < bytes.length || mask.length < bytes.length) {
    return JS_ThrowRangeError(ctx, "the pattern and the mask must cover all %u bytes", bytes.length);
  }
  uint32_t differences = 0, done = 0;
  for (; bytes.length - done >= 4; done += 4) {
    differences |= (word_at(bytes, done) ^ word_at(pattern, done)) & word_at(mask, done);
  }
  for (; done < bytes.length; done++) differences |= (bytes.data[done] ^ pattern.data[done]) & mask.data[done];
  return JS_NewBool(ctx, differences == 0);
}

const Call byte_calls[] = {
    {"onesComplementSum", ones_complement_sum, 4}, {"copy", copy, 5}, {"sameBits", same_bits, 5}, {0}};
