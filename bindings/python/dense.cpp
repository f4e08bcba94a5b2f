// These work on NumPy's own memory, so each array must be contiguous and of the one scalar type.
#include <span>
#include <stdexcept>
#include <vector>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

/// From the tuple (size, reach, is_half).
CentredGrid to_grid(const py::tuple& shape) {
  return {shape[0].cast<Index>(), shape[1].cast<Index>(), shape[2].cast<bool>()};
}

/// From the tuple (constant, line, rows, columns, block).
template <Scalar T>
Asymptotic<T> view(const py::tuple& parts, CentredGrid grid) {
  return {grid,
          parts[0].cast<T>(),
          entries<T>(parts[1]),
          entries<T>(parts[2]),
          entries<T>(parts[3]),
          entries<T>(parts[4])};
}

/// Each term is the tuple (weight, parts, matrix, shift).
template <Scalar T>
void gather_into(const py::array& block, const std::vector<py::tuple>& terms, CentredGrid grid) {
  std::vector<MappedTerm<T>> mapped;
  mapped.reserve(terms.size());
  for (const py::tuple& term : terms) {
    mapped.push_back({term[0].cast<double>(), view<T>(term[1], grid),
                      term[2].cast<std::array<Triple, 3>>(), term[3].cast<Triple>()});
  }
  const std::span<T> output = writable_entries<T>(block);
  const Computation computation;
  dense::gather(mapped, grid, output);
}

template <Scalar T>
AnyVector graded_values(const GradedGrid& grid, const py::array& blocks, const Points& points) {
  const std::span<const T> numbers = entries<T>(blocks);
  const Computation computation;
  return dense::evaluate(grid, numbers, points);
}

}  // namespace

void bind_dense(py::module_& module) {
  py::class_<GradedAxis>(module, "GradedAxis").def(py::init<std::vector<Index>, Index>());
  py::class_<GradedGrid>(module, "GradedGrid")
      .def(py::init<GradedAxis, GradedAxis, std::vector<GradedAxis>>())
      .def("shares", &dense::shares, Computes())
      .def("values", [](const GradedGrid& self, const py::array& blocks, const Points& points) {
        return (holds_complex(blocks) ? graded_values<Complex>
                                      : graded_values<double>)(self, blocks, points);
      });
  module.def("asymptotic_values",
             [](const py::tuple& parts, const py::tuple& shape, const Points& points) {
               const CentredGrid grid = to_grid(shape);
               return holds_complex(parts[1]) ? dense::evaluate(view<Complex>(parts, grid), points)
                                              : dense::evaluate(view<double>(parts, grid), points);
             });
  module.def("gather", [](const py::array& block, const std::vector<py::tuple>& terms,
                          const py::tuple& shape) {
    (holds_complex(block) ? gather_into<Complex> : gather_into<double>)(block, terms,
                                                                        to_grid(shape));
  });
  module.def("combine", [](const py::array& total, const std::vector<double>& weights,
                           const std::vector<py::array>& arrays) {
    std::vector<std::span<const double>> terms;
    terms.reserve(arrays.size());
    for (const py::array& array : arrays) terms.push_back(entries<double>(array));
    const std::span<double> output = writable_entries<double>(total);
    const Computation computation;
    dense::combine(weights, terms, output);
  });
}

}  // namespace qttparquet::bindings
