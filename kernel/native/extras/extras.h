// Digests, zlib and TLS: the calls of kernel/extras/calls.ts, which says what each does.
// They know nothing of the engine. binding.c offers them to it, and wasm/extras.c offers them to the `sim` machine.
#pragma once
#include <stdbool.h>
#include <stddef.h>

#include "../bytes.h"

// The start of every object that JavaScript holds a handle to.
typedef struct Object {
  void (*finish)(struct Object *); // lets go of what it holds, but not of the object itself
  unsigned references;
  char kind;
} Object;

typedef union {
  int32_t number;
  Bytes bytes;
  void *object;
} Argument;

// A signature has a letter for each argument, a colon, and one for the result: n is 32 bits, b bytes to read, w bytes
// to write, and a capital an object of that kind. A call that is to make an object returns 0 for lack of memory.
typedef struct {
  const char *name, *signature;
  intptr_t (*function)(const Argument *);
} Extra;

#define MOST_ARGUMENTS 5
#define EXTRA(name) static intptr_t name(const Argument *args)

// Each list ends with an empty entry.
extern const Extra digest_calls[], zlib_calls[], tls_context_calls[], tls_session_calls[];

// objects.c
const Extra *extra_at(unsigned index); // null past the last
void *object_new(size_t size, char kind, void (*finish)(Object *));
void object_release(Object *object);
// Writes as much as fits, and returns how much that was.
intptr_t give_text(Bytes target, const char *text);

// From whoever offers the calls.
void *extras_calloc(size_t count, size_t size);
void extras_free(void *bytes);
void extras_random(void *bytes, size_t size);
bool extras_is_seeded(void);
Bytes extras_roots(void);
