#include "python/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace qttparquet::bindings;
  module.doc() = "The compiled tensor-train core. Private: its interface may change at any time.";
  load_lapack();
  py::register_exception<MixedScalars>(module, "MixedScalars", PyExc_TypeError);
  bind_interrupt(module);
  bind_team(module);
  bind_grid(module);
  bind_trains(module);
  bind_operands(module);
  bind_products(module);
  bind_crosses(module);
  bind_dense(module);
  bind_cones(module);
  bind_series(module);
  bind_krylov(module);
}
