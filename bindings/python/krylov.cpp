// These work on NumPy's own memory, so each array must be contiguous and of its one type.
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

std::span<const std::int32_t> positions(const py::handle& array) {
  const auto checked = as_it_is<std::int32_t>(array);
  return {checked.data(), static_cast<std::size_t>(checked.size())};
}

krylov::SparseRows sparse_rows(const py::tuple& arrays) {
  return {positions(arrays[0]), positions(arrays[1]), entries<double>(arrays[2])};
}

chebyshev::Polynomials polynomials_of(const py::tuple& h, double low, double high) {
  return {
      {entries<double>(h[0]), sparse_rows(h[1]), sparse_rows(h[2]), sparse_rows(h[3])}, low, high};
}

}  // namespace

void bind_krylov(py::module_& module) {
  module.def("chebyshev_term", [](const py::tuple& h, double low, double high, Index degree,
                                  const py::array& vectors, const py::array& out) {
    const chebyshev::Polynomials polynomials = polynomials_of(h, low, high);
    const auto from = entries<double>(vectors);
    const auto to = writable_entries<double>(out);
    const Computation computation;
    chebyshev::term(polynomials, degree, from, to);
  });
  module.def("chebyshev_series",
             [](const py::tuple& h, double low, double high, const py::array& coefficients,
                const py::array& vectors, const py::array& out) {
               const chebyshev::Polynomials polynomials = polynomials_of(h, low, high);
               const auto all_coefficients = entries<double>(coefficients);
               const Index terms = coefficients.shape(1);
               const auto from = entries<double>(vectors);
               const auto to = writable_entries<double>(out);
               const Computation computation;
               chebyshev::series(polynomials, all_coefficients, terms, from, to);
             });
  module.def("add_moved", [](const py::array& factors, const py::array& places, Index count,
                             const py::array& vectors, const py::array& out) {
    const auto table = as_it_is<std::int64_t>(places).unchecked<2>();
    const auto each = entries<double>(factors);
    qttparquet::detail::require(table.shape(0) == std::ssize(each) && table.shape(1) == 6,
                                "each move has a factor and six integers");
    std::vector<krylov::Move> moves;
    moves.reserve(each.size());
    for (Index i = 0; i < table.shape(0); ++i) {
      moves.push_back({each[i],
                       table(i, 0),
                       table(i, 1),
                       {table(i, 2), table(i, 3)},
                       {table(i, 4), table(i, 5)}});
    }
    const auto from = entries<double>(vectors);
    const auto to = writable_entries<double>(out);
    const Computation computation;
    add_moved(moves, count, from, to);
  });
}

}  // namespace qttparquet::bindings
