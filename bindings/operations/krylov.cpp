#include <algorithm>

#include "operations/operations.hpp"
#include "qttparquet/krylov/chebyshev.hpp"

namespace qttparquet::bindings {

void chebyshev::term(const Polynomials& polynomials, Index degree, std::span<const double> vectors,
                     std::span<double> out) {
  const auto& [h, low, high] = polynomials;
  krylov::Chebyshev(h, low, high).term(degree, vectors, out);
}

void chebyshev::series(const Polynomials& polynomials, std::span<const double> coefficients,
                       Index terms, std::span<const double> vectors, std::span<double> out) {
  const auto& [h, low, high] = polynomials;
  Matrix<double> matrix(std::ssize(coefficients) / terms, terms);
  std::ranges::copy(coefficients.first(matrix.size()), matrix.data());
  krylov::Chebyshev(h, low, high).series(matrix, vectors, out);
}

void add_moved(std::span<const krylov::Move> moves, Index count, std::span<const double> from,
               std::span<double> to) {
  for (Index i = 0; i < count; ++i) {
    const auto own = [&](auto all) {
      return all.subspan(all.size() / count * i, all.size() / count);
    };
    krylov::add_moved(moves, own(from), own(to));
  }
}

}  // namespace qttparquet::bindings
