// The few words of the command line that matter before JavaScript runs. kernel/command-line.ts has the grammar.
#include <string.h>

#include "pc.h"

static const char *end_of_word(const char *at) {
  for (bool quoted = false; *at && (quoted || *at > ' '); at++) {
    if (*at == '"') quoted = !quoted;
    else if (*at == '\\' && at[1]) at++;
  }
  return at;
}

const char *option(const char *name) {
  const char *value = NULL;
  size_t length = strlen(name);
  for (const char *word = command_line; *word; word = *word <= ' ' ? word + 1 : end_of_word(word)) {
    if (strncmp(word, name, length) != 0) continue;
    if (word[length] == '=') value = word + length + 1;
    else if (word[length] <= ' ') value = word + length;
  }
  return value;
}
