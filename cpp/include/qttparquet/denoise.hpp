// A low-rank fit that averages noise away, where LU would interpolate it.
#pragma once

#include <algorithm>
#include <utility>

#include "qttparquet/blas.hpp"
#include "qttparquet/lu.hpp"
#include "qttparquet/matrix.hpp"
#include "qttparquet/svd.hpp"

namespace qttparquet {

/// matrix ≈ interpolation.coefficients · weights · matrix.
///
/// The rows of weights · matrix are the chosen rows less their noise, so they remain values at
/// points, and a later max-norm threshold on them keeps its meaning.
template <Scalar T>
struct RowProjection {
  RowInterpolation<T> interpolation;
  Matrix<T> weights;
};

/// Cuts the SVD at the smallest rank, found by bisection, whose max-norm error meets `threshold`.
template <Scalar T>
RowProjection<T> project_rows(const Matrix<T>& matrix, double threshold,
                              Index max_rank = unlimited_rank) {
  const Svd<T> factors = svd(matrix);
  const Matrix<T> weighted = factors.values.asDiagonal() * factors.vh;

  // No entry of the remainder exceeds its largest singular value, so `high` is enough.
  Index high = std::clamp<Index>((factors.values.array() > threshold).count(), 1, max_rank);
  Index low = 1;
  const Index tail = factors.values.size() - high;
  Matrix<T> remainder = multiply(factors.u.rightCols(tail), weighted.bottomRows(tail));
  while (low < high) {
    const Index middle = (low + high) / 2;
    Matrix<T> larger = remainder;
    multiply_into(larger, factors.u.middleCols(middle, high - middle),
                  weighted.middleRows(middle, high - middle), T{1});
    if (max_norm(larger) <= threshold) {
      high = middle;
      remainder = std::move(larger);
    } else {
      low = middle + 1;
    }
  }

  const Matrix<T> basis = factors.u.leftCols(high);
  RowInterpolation<T> interpolation = interpolate_rows(basis, 0.0);
  interpolation.error = max_norm(remainder);
  const Matrix<T> chosen = basis(interpolation.rows, Eigen::indexing::all);
  return {std::move(interpolation), multiply(chosen, Matrix<T>(basis.adjoint()))};
}

}  // namespace qttparquet
