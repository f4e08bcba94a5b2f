// A low-rank fit that averages noise away, where LU would interpolate it.
#pragma once

#include <algorithm>
#include <utility>

#include "qttparquet/blas.hpp"
#include "qttparquet/lq.hpp"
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
  // LU finds a space that holds all that matters, and in which the SVD is cheap.
  const Index room = std::min(max_rank, matrix.rows()) * 3 / 2 + 8;
  const Matrix<T> span = Lq<T>(interpolate_rows(matrix, threshold / 3, room).coefficients.adjoint())
                             .orthonormal_rows();
  const Matrix<T> inside = multiply(span, matrix);
  const Svd<T> factors = svd(Lq<T>(inside).lower());
  const Matrix<T> u = multiply(Matrix<T>(span.adjoint()), factors.u);
  const Matrix<T> weighted = multiply(Matrix<T>(factors.u.adjoint()), inside);

  Index high = std::min(factors.values.size(), max_rank);
  Index low = 1;
  Matrix<T> remainder = matrix;
  multiply_into(remainder, Matrix<T>(-u.leftCols(high)), weighted.topRows(high), T{1});
  while (low < high) {
    const Index middle = (low + high) / 2;
    Matrix<T> larger = remainder;
    multiply_into(larger, u.middleCols(middle, high - middle),
                  weighted.middleRows(middle, high - middle), T{1});
    if (max_norm(larger) <= threshold) {
      high = middle;
      remainder = std::move(larger);
    } else {
      low = middle + 1;
    }
  }

  const Matrix<T> basis = u.leftCols(high);
  RowInterpolation<T> interpolation = interpolate_rows(basis, 0.0);
  interpolation.error = max_norm(remainder);
  const Matrix<T> chosen = basis(interpolation.rows, Eigen::indexing::all);
  return {std::move(interpolation), multiply(chosen, Matrix<T>(basis.adjoint()))};
}

}  // namespace qttparquet
