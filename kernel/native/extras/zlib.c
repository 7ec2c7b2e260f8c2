#include <zlib.h>

#include "extras.h"

typedef struct {
  Object object;
  bool deflates;
  z_stream stream;
  uint32_t consumed, produced; // by the last run
} Zlib;

static void *allocate(void *opaque, unsigned count, unsigned size) {
  (void)opaque;
  return extras_calloc(count, size);
}

static void release(void *opaque, void *bytes) {
  (void)opaque;
  extras_free(bytes);
}

static void finish_zlib(Object *object) {
  Zlib *zlib = (Zlib *)object;
  (zlib->deflates ? deflateEnd : inflateEnd)(&zlib->stream);
}

EXTRA(zlib_new) {
  Zlib *zlib = object_new(sizeof *zlib, 'Z', finish_zlib);
  if (!zlib) return 0;
  zlib->deflates = args[0].number;
  zlib->stream = (z_stream){.zalloc = allocate, .zfree = release};
  int window_bits = args[1].number, level = args[2].number, memory_level = args[3].number, strategy = args[4].number;
  int status = zlib->deflates ? deflateInit2(&zlib->stream, level, Z_DEFLATED, window_bits, memory_level, strategy)
                              : inflateInit2(&zlib->stream, window_bits);
  if (status == Z_OK) return (intptr_t)zlib;
  object_release(&zlib->object);
  return 0;
}

EXTRA(zlib_set_dictionary) {
  Zlib *zlib = args[0].object;
  Bytes dictionary = args[1].bytes;
  return (zlib->deflates ? deflateSetDictionary : inflateSetDictionary)(&zlib->stream, dictionary.data, dictionary.length);
}

EXTRA(zlib_run) {
  Zlib *zlib = args[0].object;
  z_stream *stream = &zlib->stream;
  Bytes input = args[1].bytes, output = args[2].bytes;
  stream->next_in = input.data;
  stream->avail_in = input.length;
  stream->next_out = output.data;
  stream->avail_out = output.length;
  int status = (zlib->deflates ? deflate : inflate)(stream, args[3].number);
  zlib->consumed = input.length - stream->avail_in;
  zlib->produced = output.length - stream->avail_out;
  // The bytes were only borrowed.
  stream->next_in = stream->next_out = NULL;
  stream->avail_in = stream->avail_out = 0;
  return status;
}

EXTRA(zlib_consumed) { return ((Zlib *)args[0].object)->consumed; }
EXTRA(zlib_produced) { return ((Zlib *)args[0].object)->produced; }
EXTRA(zlib_message) { return give_text(args[1].bytes, ((Zlib *)args[0].object)->stream.msg); }

EXTRA(zlib_reset) {
  Zlib *zlib = args[0].object;
  return (zlib->deflates ? deflateReset : inflateReset)(&zlib->stream);
}

EXTRA(zlib_crc32) { return (int32_t)crc32((uint32_t)args[1].number, args[0].bytes.data, args[0].bytes.length); }

const Extra zlib_calls[] = {
    {"zlibNew", "nnnnn:Z", zlib_new},       {"zlibSetDictionary", "Zb:n", zlib_set_dictionary},
    {"zlibRun", "Zbwn:n", zlib_run},        {"zlibConsumed", "Z:n", zlib_consumed},
    {"zlibProduced", "Z:n", zlib_produced}, {"zlibMessage", "Zw:n", zlib_message},
    {"zlibReset", "Z:n", zlib_reset},       {"crc32", "bn:n", zlib_crc32},
    {0},
};
