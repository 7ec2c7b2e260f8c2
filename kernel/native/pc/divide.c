// The 64-bit divisions that the compiler calls on a 32-bit CPU.
#include <stdint.h>

// The quotient must fit in 32 bits.
static uint32_t divide_64_by_32(uint64_t dividend, uint32_t divisor) {
  uint32_t low = dividend, high = dividend >> 32;
  __asm__("divl %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
  return low;
}

uint64_t __udivdi3(uint64_t dividend, uint64_t divisor) {
  if (divisor >> 32 == 0) {
    uint32_t high = dividend >> 32, small = divisor;
    uint64_t rest = (uint64_t)(high % small) << 32 | (uint32_t)dividend;
    return (uint64_t)(high / small) << 32 | divide_64_by_32(rest, small);
  }
  // The divisor's top 32 bits give a quotient that is right or one too large (Warren, Hacker's Delight, chapter 9).
  unsigned shift = __builtin_clz(divisor >> 32);
  uint64_t quotient = divide_64_by_32(dividend >> 1, divisor << shift >> 32) >> (31 - shift);
  if (quotient > 0) quotient--;
  return quotient + (dividend - quotient * divisor >= divisor);
}

uint64_t __umoddi3(uint64_t dividend, uint64_t divisor) { return dividend - __udivdi3(dividend, divisor) * divisor; }

static uint64_t magnitude(int64_t value) { return value < 0 ? -(uint64_t)value : (uint64_t)value; }

int64_t __divdi3(int64_t dividend, int64_t divisor) {
  uint64_t quotient = __udivdi3(magnitude(dividend), magnitude(divisor));
  return (dividend < 0) != (divisor < 0) ? -quotient : quotient;
}

int64_t __moddi3(int64_t dividend, int64_t divisor) {
  uint64_t remainder = __umoddi3(magnitude(dividend), magnitude(divisor));
  return dividend < 0 ? -remainder : remainder;
}
