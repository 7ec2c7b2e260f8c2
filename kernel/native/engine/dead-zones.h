// A pass of the bytecode compiler; part of engine.c.
//
// The engine marks each `let` and `const` as uninitialised on entering its scope, and checks the mark at each use. That
// takes instructions, and keeps its own optimiser from them. Where no path leads from the mark to a use without passing
// the declaration, the check cannot fail and is dropped; a mark that nobody looks at is dropped too.

// A bit for each of a function's first 64 locals. Later ones keep their checks.
typedef uint64_t Locals;

static Locals local_bit(int index) { return index >= 0 && index < 64 ? (Locals)1 << index : 0; }

static Locals local_of(const uint8_t *instruction) {
  int format = opcode_info[*instruction].fmt;
  return format == OP_FMT_loc ? local_bit(get_u16(instruction + 1)) : 0;
}

// -1 if the instruction names none.
static int label_of(const uint8_t *instruction) {
  int format = opcode_info[*instruction].fmt;
  if (format == OP_FMT_label || format == OP_FMT_label_u16) return get_u32(instruction + 1);
  return format == OP_FMT_atom_label_u8 || format == OP_FMT_atom_label_u16 ? (int)get_u32(instruction + 5) : -1;
}

// Which locals may bear the mark after the instruction. A `catch` or `finally` counts as reached from where its `try`
// starts: the block can mark only its own locals, which the handler cannot name.
static Locals marked_after(const uint8_t *instruction, Locals marked, const Locals *at_labels) {
  switch (*instruction) {
  case OP_label: return marked | at_labels[label_of(instruction)];
  case OP_goto: return 0;
  case OP_set_loc_uninitialized: return marked | local_of(instruction);
  case OP_put_loc:
  case OP_set_loc: return marked & ~local_of(instruction);
  default: return marked;
  }
}

#define EACH_INSTRUCTION(at, code) \
  for (uint8_t *at = (code)->buf; at < (code)->buf + (code)->size; at += opcode_info[*at].size)

static void find_marks_at_labels(const DynBuf *code, Locals at_start, Locals *at_labels) {
  for (bool has_grown = true; has_grown;) {
    has_grown = false;
    Locals marked = at_start;
    EACH_INSTRUCTION(at, code) {
      int label = *at == OP_label ? -1 : label_of(at);
      if (label >= 0 && marked & ~at_labels[label]) {
        at_labels[label] |= marked;
        has_grown = true;
      }
      marked = marked_after(at, marked, at_labels);
    }
  }
}

// Returns the locals whose mark is still looked at.
static Locals drop_checks(DynBuf *code, Locals marked, const Locals *at_labels) {
  Locals watched = 0;
  EACH_INSTRUCTION(at, code) {
    Locals local = local_of(at), before = marked;
    marked = marked_after(at, marked, at_labels);
    if (local & before & marked && *at != OP_set_loc_uninitialized) watched |= local;
    else if (local && *at == OP_get_loc_check) *at = OP_get_loc;
    else if (local && *at == OP_put_loc_check) *at = OP_put_loc;
    // These look at the mark on paths that are not followed here: after a throw, or through a reference.
    if (*at == OP_using_dispose || *at == OP_using_dispose_async) watched |= local;
    if (*at == OP_make_loc_ref) watched |= local_bit(get_u16(at + 5));
  }
  return watched;
}

static void drop_marks(JSFunctionDef *function, Locals unwatched) {
  DynBuf *code = &function->byte_code;
  size_t kept = 0;
  for (size_t at = 0, size; at < code->size; at += size) {
    const uint8_t *instruction = code->buf + at;
    size = opcode_info[*instruction].size;
    if (*instruction == OP_set_loc_uninitialized && local_of(instruction) & unwatched) continue;
    if (*instruction == OP_label) function->label_slots[label_of(instruction)].pos2 = kept + size;
    memmove(code->buf + kept, instruction, size);
    kept += size;
  }
  code->size = kept;
}

// False once it has thrown.
static bool drop_dead_zone_checks(JSContext *ctx, JSFunctionDef *function) {
  if (function->has_eval_call) return true;
  Locals *at_labels = js_calloc(ctx, function->label_count + 1, sizeof *at_labels);
  if (!at_labels) return false;
  // In a derived class's constructor, `this` starts out marked.
  Locals at_start = local_bit(function->this_var_idx);
  find_marks_at_labels(&function->byte_code, at_start, at_labels);
  Locals watched = drop_checks(&function->byte_code, at_start, at_labels);
  js_free(ctx, at_labels);
  for (int index = 0; index < function->var_count; index++) {
    if (function->vars[index].is_captured) watched |= local_bit(index);
  }
  drop_marks(function, ~watched);
  return true;
}
