// A pass of the bytecode compiler; part of engine.c, after dead-zones.h.
//
// The engine names a method, or a function that is assigned, only as it runs, and keeps the name on the object. The
// profiler cannot safely look at an object's properties, so the name is also put on the code.

static void name_methods(JSContext *ctx, JSFunctionDef *function) {
  JSFunctionBytecode *just_made = NULL;
  EACH_INSTRUCTION(at, &function->byte_code) {
    if (*at == OP_source_loc || *at == OP_set_home_object) continue;
    bool names_it = *at == OP_define_method || *at == OP_set_name;
    if (names_it && just_made && just_made->func_name == JS_ATOM_NULL) {
      just_made->func_name = JS_DupAtom(ctx, get_u32(at + 1));
    }
    just_made = *at == OP_fclosure ? JS_VALUE_GET_PTR(function->cpool[get_u32(at + 1)]) : NULL;
  }
}
