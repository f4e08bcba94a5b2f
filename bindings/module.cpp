#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace qttparquet::bindings;
  module.doc() = "The compiled tensor-train core. Private: its interface may change at any time.";
  load_lapack();
  bind_interrupt(module);
  bind_team(module);
  bind_grid(module);
  bind_train(module);
  bind_truncation(module);
  bind_operands(module);
  bind_contraction(module);
  bind_cross(module);
}
