#include <array>
#include <tuple>
#include <utility>

#include "python/bindings.hpp"

namespace qttparquet::bindings {

void bind_series(py::module_& module) {
  py::class_<AnyFamily>(module, "SeriesFamily")
      .def(py::init<Index, AnyVector, AnyVector, AnyVector, AnyVector>())
      .def("of_member", &series::of_member, Computes())
      .def(
          "of_all",
          [](const AnyFamily& self, const AnyVector& features, double threshold) {
            AnySums sums = series::of_all(self, features, threshold);
            return std::tuple(std::move(sums.at_pivots), std::move(sums.weights),
                              std::move(sums.coefficients), std::move(sums.basis));
          },
          Computes());
  py::class_<tucker::Factors>(module, "TuckerFactors")
      .def(py::init<std::array<AnyVector, 3>, std::array<Index, 3>>());
  module.def("tucker_core", &tucker::core, Computes());
  module.def("tucker_values", &tucker::values, Computes());
}

}  // namespace qttparquet::bindings
