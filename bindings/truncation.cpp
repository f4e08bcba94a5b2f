#include "qttparquet/truncation.hpp"

#include <optional>

#include "bindings.hpp"

namespace qttparquet::bindings {

void bind_truncation(py::module_& module) {
  using namespace py::literals;
  py::class_<Tolerance>(module, "Tolerance")
      .def(py::init([](double relative, double absolute, std::optional<Index> max_rank) {
             return Tolerance{relative, absolute, max_rank.value_or(unlimited_rank)};
           }),
           "relative"_a = 0.0, "absolute"_a = 0.0, "max_rank"_a = py::none())
      .def_readonly("relative", &Tolerance::relative)
      .def_readonly("max_rank", &Tolerance::max_rank);
  py::class_<AnyApproximation>(module, "Approximation")
      .def_readonly("train", &AnyApproximation::train)
      .def_readonly("error", &AnyApproximation::error)
      .def_readonly("norm", &AnyApproximation::norm);

  module.def(
      "norm",
      [](const AnyTrain& any) { return compute(any, [](const auto& t) { return norm(*t); }); },
      "train"_a);
  module.def(
      "canonical",
      [](const AnyTrain& any, Index centre) {
        return compute(any, [&](const auto& t) { return wrap(canonical(*t, centre)); });
      },
      "train"_a, "centre"_a);
  module.def(
      "truncate",
      [](const AnyTrain& any, const Tolerance& tolerance) {
        return compute(any, [&](const auto& t) { return wrap(truncate(*t, tolerance)); });
      },
      "train"_a, "tolerance"_a);
  module.def(
      "from_dense",
      [](const AnyVector& entries, const Shape& shape, const Tolerance& tolerance) {
        const Computation computation;
        return std::visit([&](const auto& x) { return wrap(from_dense(x, shape, tolerance)); },
                          entries);
      },
      "entries"_a.noconvert(), "shape"_a, "tolerance"_a);
}

}  // namespace qttparquet::bindings
