// Square systems of linear equations.
#pragma once

#include <algorithm>

#include "qttparquet/linalg/fortran.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// Turns `sources` into matrix⁻¹ · sources, and spoils the matrix. If that is singular, the result
/// is not finite.
template <Scalar T>
void solve_in_place(Matrix<T>& matrix, Matrix<T>& sources) {
  detail::require(matrix.rows() == matrix.cols() && matrix.rows() == sources.rows(),
                  "the shapes of a linear system do not match");
  if (sources.size() == 0) return;
  const int size = fortran::dimension(matrix.rows());
  const int count = fortran::dimension(sources.cols());
  const auto& lapack = fortran::routines<T>();
  const T one = 1;
  Vector<int> swaps(size);
  int info = 0;
  // Fortran sees the transposes, so it solves x' P L U = sources'.
  lapack.getrf(&size, &size, matrix.data(), &size, swaps.data(), &info);
  lapack.trsm("R", "U", "N", "N", &count, &size, &one, matrix.data(), &size, sources.data(),
              &count);
  lapack.trsm("R", "L", "N", "U", &count, &size, &one, matrix.data(), &size, sources.data(),
              &count);
  for (Index i = size - 1; i >= 0; --i) {
    if (const Index other = swaps(i) - 1; other != i)
      std::ranges::swap_ranges(row_of(sources, i), row_of(sources, other));
  }
}

}  // namespace qttparquet
