// A low-rank fit that averages noise away, where LU would interpolate it.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/lq.hpp"
#include "qttparquet/linalg/lu.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/linalg/random.hpp"
#include "qttparquet/linalg/svd.hpp"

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

namespace detail {

/// matrix ≈ u · weighted, where u holds left singular vectors in falling order.
template <Scalar T>
struct LeadingVectors {
  Matrix<T> u;
  Matrix<T> weighted;
};

/// The adjoint of an orthonormal basis for `width` random combinations of the columns, after Halko,
/// Martinsson and Tropp, SIAM Rev. 53, 217 (2011). It nearly spans 2/3 as many singular vectors.
template <Scalar T>
Matrix<T> sketched_span(const Matrix<T>& matrix, Index width) {
  Random random(0);
  Matrix<T> sketch =
      width < matrix.cols()
          ? multiply(random_matrix<T>(width, matrix.cols(), random), matrix.transpose())
          : copy_of(matrix.transpose());
  return conjugate(Lq<T>(std::move(sketch)).orthonormal_rows());
}

/// The columns of a sketch that spans `rank` singular vectors, by the rule above and a margin.
inline Index width_for_rank(Index rank) { return rank * 3 / 2 + 12; }

template <Scalar T>
LeadingVectors<T> leading_vectors(const Matrix<T>& matrix, Index width) {
  const Matrix<T> span = sketched_span(matrix, width);
  const Matrix<T> inside = multiply(span, matrix);
  const Matrix<T> rotation = adjoint(svd(Lq<T>(inside).lower()).u);
  return {conjugate(multiply(span.transpose(), rotation.transpose())), multiply(rotation, inside)};
}

/// The fewest vectors, up to `most`, that meet the threshold, and the error that they leave.
template <Scalar T>
std::pair<Index, double> bisect_rank(Matrix<T> remainder, const LeadingVectors<T>& vectors,
                                     double threshold, Index most) {
  Index taken = 0;
  const auto error_at = [&](Index rank) {
    const auto [first, last] = std::minmax({taken, rank});
    Matrix<T> change = copy_of(vectors.weighted.middleRows(first, last - first));
    if (rank > taken) change *= T{-1};
    multiply_into(remainder, vectors.u.middleCols(first, last - first), change, T{1});
    taken = rank;
    return max_norm(remainder);
  };
  std::optional<double> error;
  Index high = most;
  for (Index low = 1; low < high;) {
    const Index middle = (low + high) / 2;
    if (const double found = error_at(middle); found <= threshold) {
      high = middle;
      error = found;
    } else {
      low = middle + 1;
    }
  }
  return {high, error ? *error : error_at(high)};
}

}  // namespace detail

/// Cuts the SVD at the smallest rank whose max-norm error meets `threshold`. A good guess of that
/// rank saves time.
template <Scalar T>
RowProjection<T> project_rows(const Matrix<T>& matrix, double threshold,
                              Index max_rank = unlimited_rank, Index likely_rank = 0) {
  const Index full = std::min(matrix.rows(), matrix.cols());
  // A sketch that is nearly as wide as the matrix saves nothing, and one that the rank nearly
  // fills may have missed vectors.
  const auto nearly_fills = [](Index part, Index whole) { return part > whole * 7 / 8; };
  for (Index guess = likely_rank;;) {
    Index width = detail::width_for_rank(std::min(guess, max_rank));
    if (nearly_fills(width, full)) width = matrix.cols();
    const auto vectors = detail::leading_vectors(matrix, width);
    const auto [rank, error] =
        detail::bisect_rank(matrix, vectors, threshold, std::min(vectors.u.cols(), max_rank));
    if (width < matrix.cols() && nearly_fills(rank, width)) {
      guess = width;
      continue;
    }
    const Matrix<T> basis = copy_of(vectors.u.middleCols(0, rank));
    RowInterpolation<T> interpolation = interpolate_basis(basis);
    interpolation.error = error;
    const Matrix<T> chosen = rows_at(basis, interpolation.rows);
    return {std::move(interpolation), multiply(chosen, adjoint(basis))};
  }
}

}  // namespace qttparquet
