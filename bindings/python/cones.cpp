// These read NumPy's own memory, so each array must be contiguous and of the one scalar type.
#include <pybind11/native_enum.h>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

on_cones::Halves to_halves(const py::tuple& arrays) {
  return {entries<Complex>(arrays[0]), entries<Complex>(arrays[1])};
}

}  // namespace

void bind_cones(py::module_& module) {
  using cones::Numbers;
  using on_cones::Nodes;
  using on_cones::Sums;
  py::native_enum<Numbers>(module, "Numbers", "enum.Enum")
      .value("two_reals", Numbers::two_reals)
      .value("even", Numbers::even)
      .value("conjugated", Numbers::conjugated)
      .finalize();
  module.def("level_nodes", &on_cones::level_nodes);
  module.def("sum_rule", &on_cones::rule);
  module.def("node_weights", [](const Nodes& nodes, const py::array& points) {
    return on_cones::weights(nodes, entries<double>(points));
  });
  module.def("cone_values", [](const Nodes& nodes, const py::array& array, const Points& points) {
    const auto numbers = entries<double>(array);
    const Computation computation;
    return on_cones::values(nodes, numbers, points);
  });
  py::class_<Sums>(module, "LoopSums")
      .def(py::init(&on_cones::new_sums))
      .def("product",
           [](const Sums& self, const py::tuple& left, const py::tuple& right, Numbers numbers,
              const std::vector<int>& parities) {
             const on_cones::Halves first = to_halves(left);
             const on_cones::Halves second = to_halves(right);
             const Computation computation;
             return on_cones::product(self, first, second, numbers, parities);
           })
      .def("sum", [](const Sums& self, const py::tuple& factor, Numbers numbers) {
        const on_cones::Halves halves = to_halves(factor);
        const Computation computation;
        return on_cones::sum(self, halves, numbers);
      });
}

}  // namespace qttparquet::bindings
