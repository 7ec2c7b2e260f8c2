// Offers the extras as WebAssembly, so that the `sim` machine runs the very code that an image does.
#include <stdlib.h>

#include "../extras/extras.h"
#include "wasm.h"

IMPORT("fillRandom") void host_fill_random(void *bytes, size_t size);
// Allocates and fills; `size` gets their size.
IMPORT("loadRoots") uint8_t *host_load_roots(uint32_t *size);

static Argument arguments[MOST_ARGUMENTS];

void *extras_calloc(size_t count, size_t size) { return calloc(count, size); }
void extras_free(void *bytes) { free(bytes); }
void extras_random(void *bytes, size_t size) { host_fill_random(bytes, size); }

// The host's generator is always sound, so one that is unfit has been given a seed.
bool extras_is_seeded(void) { return true; }

Bytes extras_roots(void) {
  static Bytes roots;
  if (!roots.data) roots.data = host_load_roots(&roots.length);
  return roots;
}

EXPORT("nameAt") const char *name_at(unsigned index) { return extra_at(index) ? extra_at(index)->name : NULL; }
EXPORT("signatureAt") const char *signature_at(unsigned index) { return extra_at(index)->signature; }

// A number or an object is `word` alone.
EXPORT("setArgument") void set_argument(unsigned index, uint8_t *word, uint32_t length) {
  arguments[index].bytes = (Bytes){word, length};
}

EXPORT("callAt") intptr_t call_at(unsigned index) { return extra_at(index)->function(arguments); }
EXPORT("releaseObject") void release_object(Object *object) { object_release(object); }
