// Random numbers: ChaCha20 (RFC 8439) as a generator that replaces its key after every use, so that what it has given
// cannot be worked out from its state.
#include <string.h>

#include "pc.h"

enum { KEY_WORDS = 8, BLOCK_WORDS = 16 };
#define CPUID_RDRAND (1u << 30)

// QEMU's firmware configuration device (its docs/specs/fw_cfg). Its numbers are big-endian.
enum { FW_CFG_SELECTOR = 0x510, FW_CFG_DATA = 0x511, FW_CFG_SIGNATURE = 0x00, FW_CFG_FILE_DIR = 0x19 };
#define ENTROPY_FILE "opt/barewire/entropy"

static uint32_t key[KEY_WORDS];
static bool is_fit_for_keys, uses_rdrand;

static void quarter_round(uint32_t *x, int a, int b, int c, int d) {
  x[d] = __builtin_rotateleft32(x[d] ^ (x[a] += x[b]), 16);
  x[b] = __builtin_rotateleft32(x[b] ^ (x[c] += x[d]), 12);
  x[d] = __builtin_rotateleft32(x[d] ^ (x[a] += x[b]), 8);
  x[b] = __builtin_rotateleft32(x[b] ^ (x[c] += x[d]), 7);
}

static void make_block(uint32_t counter, uint32_t *block) {
  uint32_t state[BLOCK_WORDS] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574, [12] = counter};
  memcpy(state + 4, key, sizeof key);
  memcpy(block, state, sizeof state);
  for (int round = 0; round < 10; round++) {
    for (int i = 0; i < 4; i++) quarter_round(block, i, 4 + i, 8 + i, 12 + i);
    for (int i = 0; i < 4; i++) quarter_round(block, i, 4 + (i + 1) % 4, 8 + (i + 2) % 4, 12 + (i + 3) % 4);
  }
  for (int i = 0; i < BLOCK_WORDS; i++) block[i] += state[i];
}

static void replace_key(void) {
  uint32_t block[BLOCK_WORDS];
  make_block(0, block);
  memcpy(key, block, sizeof key);
}

static void mix_in(const void *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) {
    ((uint8_t *)key)[i % sizeof key] ^= ((const uint8_t *)bytes)[i];
    if ((i + 1) % sizeof key == 0 || i + 1 == size) replace_key();
  }
}

// Intel advises ten tries. Some CPUs report success and give one value for ever, which is no success.
static bool mix_in_rdrand(void) {
  uint32_t words[KEY_WORDS];
  for (int i = 0; i < KEY_WORDS; i++) {
    bool is_good = false;
    for (int tries = 0; !is_good; tries++) {
      if (tries == 10) return false;
      __asm__ volatile("rdrand %0" : "=r"(words[i]), "=@ccc"(is_good));
      if (i > 0 && words[i] == words[i - 1]) is_good = false;
    }
  }
  mix_in(words, sizeof words);
  return true;
}

static void read_fw_cfg(void *bytes, size_t size) {
  for (size_t i = 0; i < size; i++) ((uint8_t *)bytes)[i] = inb(FW_CFG_DATA);
}

static bool mix_in_host_entropy(void) {
  if (!is_virtual_machine()) return false;
  uint32_t signature, count, entropy[KEY_WORDS];
  outw(FW_CFG_SELECTOR, FW_CFG_SIGNATURE);
  read_fw_cfg(&signature, sizeof signature);
  if (memcmp(&signature, "QEMU", 4) != 0) return false;

  outw(FW_CFG_SELECTOR, FW_CFG_FILE_DIR);
  read_fw_cfg(&count, sizeof count);
  for (uint16_t left = __builtin_bswap32(count); left > 0; left--) {
    struct {
      uint32_t size;
      uint16_t select, reserved;
      char name[56];
    } file;
    read_fw_cfg(&file, sizeof file);
    if (memcmp(file.name, ENTROPY_FILE, sizeof ENTROPY_FILE) != 0) continue;
    if (__builtin_bswap32(file.size) < sizeof entropy) return false;
    outw(FW_CFG_SELECTOR, __builtin_bswap16(file.select));
    read_fw_cfg(entropy, sizeof entropy);
    mix_in(entropy, sizeof entropy);
    return true;
  }
  return false;
}

void random_start(void) {
  const char *seed = option("seed");
  if (seed) {
    for (; *seed > ' '; seed++) mix_in(seed, 1);
    return;
  }
  // Enough to make boots differ, and no more.
  double timing[] = {clock_now_ms(), __builtin_ia32_rdtsc()};
  mix_in(timing, sizeof timing);
  uses_rdrand = cpuid(1).ecx & CPUID_RDRAND && mix_in_rdrand();
  is_fit_for_keys = mix_in_host_entropy() || uses_rdrand;
}

bool random_is_seeded(void) { return option("seed") != NULL; }

bool random_fill(void *bytes, size_t size) {
  // Each time, so that two machines restored from one snapshot part ways.
  if (uses_rdrand) mix_in_rdrand();
  uint32_t block[BLOCK_WORDS];
  for (size_t done = 0; done < size; done += sizeof block) {
    make_block(1 + done / sizeof block, block);
    memcpy((uint8_t *)bytes + done, block, size - done < sizeof block ? size - done : sizeof block);
  }
  replace_key();
  return is_fit_for_keys;
}
