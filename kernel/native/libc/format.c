// snprintf for integers and strings. The engine formats its numbers itself, and musl's would bring stdio, locales and
// thread-local storage with it.
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

typedef struct {
  char *text;
  size_t room, length;
} Output;

typedef struct {
  bool to_left, with_zeros, with_plus, is_long_long;
  int width, precision; // -1 for no precision
} Field;

static void put(Output *out, char c, int count) {
  for (; count > 0; count--, out->length++) {
    if (out->length + 1 < out->room) out->text[out->length] = c;
  }
}

static void put_field(Output *out, const Field *field, char sign, int zeros, const char *text, int length) {
  int padding = field->width - (sign != 0) - zeros - length;
  if (!field->to_left && !field->with_zeros) put(out, ' ', padding);
  put(out, sign, sign != 0);
  if (!field->to_left && field->with_zeros) put(out, '0', padding);
  put(out, '0', zeros);
  for (int i = 0; i < length; i++) put(out, text[i], 1);
  if (field->to_left) put(out, ' ', padding);
}

static void put_integer(Output *out, const Field *field, char sign, uint64_t value, char conversion) {
  unsigned base = conversion == 'o' ? 8 : strchr("xXp", conversion) ? 16 : 10;
  const char *alphabet = conversion == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
  char digits[22], *end = digits + sizeof digits, *first = end;
  do *--first = alphabet[value % base];
  while (value /= base);
  int length = end - first;
  put_field(out, field, sign, field->precision > length ? field->precision - length : 0, first, length);
}

static int read_count(const char **format, va_list *args) {
  if (**format == '*') {
    ++*format;
    return va_arg(*args, int);
  }
  int count = 0;
  while (**format >= '0' && **format <= '9') count = count * 10 + *(*format)++ - '0';
  return count;
}

static Field read_field(const char **format, va_list *args) {
  Field field = {.precision = -1};
  for (; **format && strchr("-0+ #", **format); ++*format) {
    field.to_left |= **format == '-';
    field.with_zeros |= **format == '0';
    field.with_plus |= **format == '+';
  }
  field.width = read_count(format, args);
  if (**format == '.') {
    ++*format;
    field.precision = read_count(format, args);
  }
  // long, size_t and ptrdiff_t are as wide as int.
  field.is_long_long = **format == 'j' || !strncmp(*format, "ll", 2);
  while (**format && strchr("hljzt", **format)) ++*format;
  return field;
}

static void convert(Output *out, const Field *field, char conversion, va_list *args) {
  if (conversion == 'd' || conversion == 'i') {
    int64_t value = field->is_long_long ? va_arg(*args, int64_t) : va_arg(*args, int);
    char sign = value < 0 ? '-' : field->with_plus ? '+' : 0;
    put_integer(out, field, sign, value < 0 ? -(uint64_t)value : (uint64_t)value, conversion);
  } else if (strchr("uoxXp", conversion)) {
    put_integer(out, field, 0, field->is_long_long ? va_arg(*args, uint64_t) : va_arg(*args, unsigned), conversion);
  } else if (conversion == 's') {
    const char *text = va_arg(*args, const char *);
    if (!text) text = "(null)";
    int length = 0;
    while (length != field->precision && text[length]) length++;
    put_field(out, field, 0, 0, text, length);
  } else {
    char c = conversion == 'c' ? (char)va_arg(*args, int) : conversion;
    put_field(out, field, 0, 0, &c, 1);
  }
}

int vsnprintf(char *text, size_t room, const char *format, va_list given) {
  Output out = {text, room, 0};
  va_list args;
  va_copy(args, given);
  while (*format) {
    if (*format++ != '%') {
      put(&out, format[-1], 1);
      continue;
    }
    Field field = read_field(&format, &args);
    if (*format) convert(&out, &field, *format++, &args);
  }
  va_end(args);
  if (room > 0) text[out.length < room ? out.length : room - 1] = 0;
  return out.length;
}

int snprintf(char *text, size_t room, const char *format, ...) {
  va_list args;
  va_start(args, format);
  int length = vsnprintf(text, room, format, args);
  va_end(args);
  return length;
}
