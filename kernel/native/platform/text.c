// UTF-8 and Latin-1, straight between bytes and the engine's own strings.
#include <string.h>

#include "calls.h"

#define REPLACEMENT 0xfffd

static bool is_ascii(const uint8_t *bytes, uint32_t length) {
  uint32_t seen = 0, word, done = 0;
  for (; length - done >= 4; done += 4) seen |= *(uint32_t *)memcpy(&word, bytes + done, 4);
  while (done < length) seen |= bytes[done++];
  return !(seen & 0x80808080);
}

// The Encoding Standard's UTF-8 decoder: a bad sequence ends before the first byte that cannot continue it.
static uint32_t read_utf8(Bytes bytes, uint32_t *index) {
  uint8_t lead = bytes.data[(*index)++];
  if (lead < 0x80) return lead;
  if (lead < 0xc2 || lead > 0xf4) return REPLACEMENT;
  int needed = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
  uint8_t lower = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
  uint8_t upper = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
  uint32_t point = lead & (0x3f >> needed);
  for (; needed > 0; needed--, lower = 0x80, upper = 0xbf) {
    if (*index == bytes.length || bytes.data[*index] < lower || bytes.data[*index] > upper) return REPLACEMENT;
    point = point << 6 | (bytes.data[(*index)++] & 0x3f);
  }
  return point;
}

static JSValue decode_utf8(JSContext *ctx, Bytes bytes) {
  uint32_t length = 0, all_bits = 0;
  for (uint32_t index = 0; index < bytes.length;) {
    uint32_t point = read_utf8(bytes, &index);
    length += point > 0xffff ? 2 : 1;
    all_bits |= point;
  }
  JSValue string = engine_new_text(ctx, length, all_bits > 0xff);
  if (JS_IsException(string)) return string;

  Text text = engine_text(string);
  uint8_t *narrow = text.units;
  uint16_t *wide = text.units;
  for (uint32_t index = 0; index < bytes.length;) {
    uint32_t point = read_utf8(bytes, &index);
    if (!text.is_wide) {
      *narrow++ = point;
    } else if (point <= 0xffff) {
      *wide++ = point;
    } else {
      *wide++ = 0xd800 + ((point - 0x10000) >> 10);
      *wide++ = 0xdc00 + (point & 0x3ff);
    }
  }
  return string;
}

CALL(decode) {
  Bytes bytes;
  bool is_latin1;
  if (!get_range(ctx, argv, "bytes", &bytes) || !get_boolean(ctx, argv[3], "latin1", &is_latin1)) return JS_EXCEPTION;
  if (!is_latin1 && !is_ascii(bytes.data, bytes.length)) return decode_utf8(ctx, bytes);
  JSValue string = engine_new_text(ctx, bytes.length, false);
  if (!JS_IsException(string)) memcpy(engine_text(string).units, bytes.data, bytes.length);
  return string;
}

static uint32_t read_code_point(Text text, uint32_t *index) {
  uint32_t unit = text_unit(text, (*index)++);
  if ((unit & 0xf800) != 0xd800) return unit;
  if (unit >= 0xdc00 || *index == text.length || (text_unit(text, *index) & 0xfc00) != 0xdc00) return REPLACEMENT;
  return 0x10000 + ((unit - 0xd800) << 10) + (text_unit(text, (*index)++) - 0xdc00);
}

static uint32_t utf8_size(uint32_t point) { return point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4; }

static uint8_t *write_utf8(uint8_t *out, uint32_t point) {
  static const uint8_t lead_bits[] = {[1] = 0, 0xc0, 0xe0, 0xf0};
  uint32_t size = utf8_size(point);
  for (uint32_t i = size - 1; i > 0; i--, point >>= 6) out[i] = 0x80 | (point & 0x3f);
  out[0] = lead_bits[size] | point;
  return out + size;
}

// Returns the size, and writes only if that is within `room`.
static uint32_t encode_text(Text text, bool is_latin1, uint8_t *out, uint32_t room) {
  if (!text.is_wide && (is_latin1 || is_ascii(text.units, text.length))) {
    if (text.length > 0 && text.length <= room) memcpy(out, text.units, text.length);
    return text.length;
  }
  if (is_latin1) {
    for (uint32_t i = 0; i < text.length && text.length <= room; i++) out[i] = text_unit(text, i);
    return text.length;
  }
  uint32_t size = 0;
  for (uint32_t index = 0; index < text.length;) size += utf8_size(read_code_point(text, &index));
  for (uint32_t index = 0; index < text.length && size <= room;) out = write_utf8(out, read_code_point(text, &index));
  return size;
}

CALL(encode) {
  if (!JS_IsString(argv[0])) return JS_ThrowTypeError(ctx, "text must be a string");
  bool has_target = !JS_IsNull(argv[1]), is_latin1;
  Bytes target = {NULL, UINT32_MAX};
  uint32_t start;
  if ((has_target && !get_writable_bytes(ctx, argv[1], "target", &target)) ||
      !get_uint(ctx, argv[2], "start", 0, target.length, &start) || !get_boolean(ctx, argv[3], "latin1", &is_latin1)) {
    return JS_EXCEPTION;
  }
  JSValue flat = JS_ToString(ctx, argv[0]);
  if (JS_IsException(flat)) return flat;
  Bytes room = has_target ? (Bytes){target.data + start, target.length - start} : (Bytes){NULL, 0};
  uint32_t size = encode_text(engine_text(flat), is_latin1, room.data, room.length);
  JS_FreeValue(ctx, flat);
  return JS_NewUint32(ctx, size);
}

bool write_text(JSContext *ctx, JSValueConst string) {
  JSValue flat = JS_ToString(ctx, string);
  if (JS_IsException(flat)) return false;
  Text text = engine_text(flat);
  for (uint32_t index = 0; index < text.length;) {
    uint8_t piece[256], *end = piece;
    while (index < text.length && end + 4 <= piece + sizeof piece) end = write_utf8(end, read_code_point(text, &index));
    console_write(piece, end - piece);
  }
  JS_FreeValue(ctx, flat);
  return true;
}

const Call text_calls[] = {{"decode", decode, 4}, {"encode", encode, 4}, {0}};
