#include <mbedtls/md.h>

#include "extras.h"

typedef struct {
  Object object;
  const mbedtls_md_info_t *algorithm;
  mbedtls_md_context_t state;
} Digest;

static void finish_digest(Object *object) { mbedtls_md_free(&((Digest *)object)->state); }

static Digest *new_digest(const mbedtls_md_info_t *algorithm) {
  Digest *digest = object_new(sizeof *digest, 'D', finish_digest);
  if (!digest) return NULL;
  digest->algorithm = algorithm;
  mbedtls_md_init(&digest->state);
  if (mbedtls_md_setup(&digest->state, algorithm, 0) == 0 && mbedtls_md_starts(&digest->state) == 0) return digest;
  object_release(&digest->object);
  return NULL;
}

EXTRA(digest_new) {
  static const mbedtls_md_type_t types[] = {MBEDTLS_MD_MD5,    MBEDTLS_MD_SHA1,   MBEDTLS_MD_SHA224,
                                            MBEDTLS_MD_SHA256, MBEDTLS_MD_SHA384, MBEDTLS_MD_SHA512};
  uint32_t index = args[0].number;
  return index < sizeof types / sizeof *types ? (intptr_t)new_digest(mbedtls_md_info_from_type(types[index])) : 0;
}

EXTRA(digest_copy) {
  const Digest *original = args[0].object;
  Digest *copy = new_digest(original->algorithm);
  if (copy) mbedtls_md_clone(&copy->state, &original->state);
  return (intptr_t)copy;
}

EXTRA(digest_update) {
  Digest *digest = args[0].object;
  return mbedtls_md_update(&digest->state, args[1].bytes.data, args[1].bytes.length);
}

EXTRA(digest_finish) {
  Digest *digest = args[0].object;
  if (args[1].bytes.length < mbedtls_md_get_size(digest->algorithm)) return MBEDTLS_ERR_MD_BAD_INPUT_DATA;
  mbedtls_md_finish(&digest->state, args[1].bytes.data);
  return mbedtls_md_starts(&digest->state);
}

const Extra digest_calls[] = {
    {"digestNew", "n:D", digest_new},
    {"digestCopy", "D:D", digest_copy},
    {"digestUpdate", "Db:n", digest_update},
    {"digestFinish", "Dw:n", digest_finish},
    {0},
};
