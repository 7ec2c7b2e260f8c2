#include <string.h>

#include "extras.h"

#define MOST_EXTRAS 48

const Extra *extra_at(unsigned index) {
  static const Extra *const lists[] = {digest_calls, zlib_calls, tls_context_calls, tls_session_calls};
  static const Extra *all[MOST_EXTRAS];
  static unsigned count;
  for (size_t i = 0, is_first_call = count == 0; is_first_call && i < sizeof lists / sizeof *lists; i++) {
    for (const Extra *extra = lists[i]; extra->name && count < MOST_EXTRAS; extra++) all[count++] = extra;
  }
  return index < count ? all[index] : NULL;
}

void *object_new(size_t size, char kind, void (*finish)(Object *)) {
  Object *object = extras_calloc(1, size);
  if (object) *object = (Object){finish, 1, kind};
  return object;
}

void object_release(Object *object) {
  if (!object || --object->references > 0) return;
  object->finish(object);
  extras_free(object);
}

intptr_t give_text(Bytes target, const char *text) {
  size_t length = text ? strlen(text) : 0;
  if (length > target.length) length = target.length;
  if (length > 0) memcpy(target.data, text, length);
  return length;
}
