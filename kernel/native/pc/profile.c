// The sampling profiler. Each tick of the timer writes the instruction and the JavaScript stack to an I/O port, and
// tools/image/profile.ts makes a .cpuprofile of that. A sample is these numbers, seven bits a byte, low bits first:
//
//   the format's version, the instruction's address, how many outer frames are as in the sample before, how many
//   follow, and for each of those, from the outermost in: the address of its C code or 0, its line, its column, the
//   length of its name, and the name's code units
#include <string.h>

#include "../platform/runtime.h"
#include "pc.h"

#define PROFILE_PORT 0x4f4
enum { FORMAT_VERSION = 1, DEEPEST = 64, LONGEST_NAME = 48 };

static JSRuntime *runtime;
static Frame previous[DEEPEST]; // from the outermost in
static int previous_depth;

static void send(uint32_t number) {
  for (; number >= 0x80; number >>= 7) outb(PROFILE_PORT, number | 0x80);
  outb(PROFILE_PORT, number);
}

static void send_frame(const Frame *frame) {
  Text name = engine_atom_text(runtime, frame->name);
  uint32_t length = name.length < LONGEST_NAME ? name.length : LONGEST_NAME;
  send(frame->native_code);
  send(frame->line);
  send(frame->column);
  send(length);
  for (uint32_t i = 0; i < length; i++) send(text_unit(name, i));
}

// Called by the timer's interrupt stub.
void profile_sample(uint32_t instruction) {
  Frame frames[DEEPEST];
  int depth = engine_stack(runtime, frames, DEEPEST, is_readable), same = 0;
  while (same < depth && same < previous_depth && !memcmp(&previous[same], &frames[depth - 1 - same], sizeof(Frame))) {
    same++;
  }
  send(FORMAT_VERSION);
  send(instruction);
  send(same);
  send(depth - same);
  for (int i = same; i < depth; i++) {
    previous[i] = frames[depth - 1 - i];
    send_frame(&previous[i]);
  }
  previous_depth = depth;
  // Under an emulator a sample can take as long as a tick, so the next tick is counted from here.
  clock_tick_steadily();
}

void profile_start(JSContext *ctx) {
  runtime = JS_GetRuntime(ctx);
  irq_timer_samples = true;
  clock_tick_steadily();
}
