// Rank-revealing LU with full pivoting in panels, which interpolates a matrix from a few rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/kernels.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// matrix ≈ coefficients · matrix[rows], exactly so on the chosen rows.
template <Scalar T>
struct RowInterpolation {
  std::vector<Index> rows;
  Matrix<T> coefficients;
  double error = 0;  ///< max norm of the difference
};

namespace detail {

/// The largest squared modulus in each column.
template <Scalar T>
Vector<double> column_squares(const Matrix<T>& a) {
  Vector<double> squares = Vector<double>::Zero(a.cols());
  for (Index i = 0; i < a.rows(); ++i) raise_to(squares.data(), &a(i, 0), a.cols());
  return squares;
}

/// The first of the squares that is as good as the largest. Symmetric matrices have many ties, and
/// were round-off to break them, the rank would change with the scale of the matrix.
inline Index first_near_largest(std::span<const double> squares) {
  constexpr double tie = 0.998;  // a thousandth of the modulus: far above round-off, and harmless
  const double enough = tie * largest_magnitude(squares.data(), std::ssize(squares));
  Index index = 0;
  while (squares[index] < enough) ++index;
  return index;
}

/// The largest column, and an even spread of those whose squares exceed `floor`. The very largest
/// would be of little use together, because they tend to be alike.
inline std::vector<Index> choose_panel(const Vector<double>& squares, double floor) {
  constexpr Index width = 40;  // deep enough for gemm's full speed, and still in the cache
  const Index first = first_near_largest(entries_of(squares));
  std::vector<Index> large;
  for (Index j = 0; j < squares.size(); ++j) {
    if (squares(j) > floor && j != first) large.push_back(j);
  }
  std::vector<Index> panel{first};
  const Index count = std::min(width, std::ssize(large));
  for (Index i = 0; i < count; ++i) panel.push_back(large[i * std::ssize(large) / count]);
  return panel;
}

/// LU with full pivoting of a few columns, which are the rows of `panel`. It takes one pivot, and
/// more while their squares exceed `floor`. Appends their rows, and returns the transpose of L.
template <Scalar T>
Matrix<T> factorise_panel(Matrix<T> panel, double floor, Index most, std::vector<Index>& rows,
                          std::vector<double> squares) {
  std::vector<double> candidates(panel.cols());
  Index rank = 0;
  for (; rank < std::min(most, panel.rows()); ++rank) {
    const auto rest = std::span(squares).subspan(rank);
    if (rank > 0 && largest_magnitude(rest.data(), std::ssize(rest)) <= floor) break;
    const std::span<T> row = row_of(panel, rank);
    if (const Index best = rank + first_near_largest(rest); best != rank) {
      std::swap_ranges(row.data(), row.data() + row.size(), &panel(best, 0));
    }
    for (Index j = 0; j < panel.cols(); ++j) candidates[j] = Eigen::numext::abs2(row[j]);
    const Index pivot = first_near_largest(candidates);
    const T inverse = T{1} / row[pivot];
    for (T& entry : row) entry *= inverse;
    row[pivot] = 1;
    for (Index j = rank + 1; j < panel.rows(); ++j) {
      squares[j] = eliminate(&panel(j, 0), row.data(), panel(j, pivot), panel.cols());
    }
    rows.push_back(pivot);
  }
  return copy_of(panel.middleRows(0, rank));
}

/// The square below which a panel's pivots are too small, given the largest square of the matrix
/// and that of the threshold. Far from the threshold, pivots may fall to a hundredth; near it,
/// where the rank is decided, to a fifth. That keeps the ranks near those of full pivoting.
inline double pivot_floor(double largest, double allowed) {
  constexpr double far_fall = 1e-4;
  constexpr double near_fall = 0.041;
  constexpr double near_threshold = 25;
  return std::max(allowed,
                  std::clamp(near_threshold * allowed, far_fall * largest, near_fall * largest));
}

/// With a = L U, the coefficients are L times the inverse of its chosen rows; no pivot divides. Of
/// those rows, only the strict lower triangle is read.
template <Scalar T>
RowInterpolation<T> interpolation_of(const Matrix<T>& lower, std::vector<Index> rows,
                                     double error) {
  const Index rank = lower.cols();
  Matrix<T> inverse = Matrix<T>::Identity(rank, rank);
  divide_by_unit_lower(inverse, rows_at(lower, rows));
  // With twice the operations, gemm still takes less time than trsm.
  Matrix<T> coefficients = multiply(lower, inverse);
  for (Index i = 0; i < rank; ++i) {
    std::fill_n(&coefficients(rows[i], 0), rank, T{0});
    coefficients(rows[i], i) = 1;
  }
  return {std::move(rows), std::move(coefficients), error};
}

template <Scalar T>
RowInterpolation<T> interpolate_in_range(Matrix<T> a, double threshold, Index max_rank) {
  max_rank = std::min({max_rank, a.rows(), a.cols()});
  std::vector<Index> rows;
  std::vector<Matrix<T>> panels;
  Vector<double> squares = column_squares(a);
  constexpr double negligible = 1e-100;  // keeps the inverse of a pivot from overflowing
  const double allowed = std::max(threshold * threshold, negligible * max_norm(squares));
  while (rows.empty() || (std::ssize(rows) < max_rank && max_norm(squares) > allowed)) {
    const double floor = pivot_floor(max_norm(squares), allowed);
    const std::vector<Index> columns = choose_panel(squares, floor);
    Matrix<T> panel(std::ssize(columns), a.rows());
    std::vector<double> panel_squares(columns.size());
    for (Index j = 0; j < panel.rows(); ++j) {
      for (Index i = 0; i < a.rows(); ++i) panel(j, i) = a(i, columns[j]);
      panel_squares[j] = squares(columns[j]);
    }
    const Matrix<T>& lower = panels.emplace_back(factorise_panel(
        std::move(panel), floor, max_rank - std::ssize(rows), rows, std::move(panel_squares)));
    const std::span<const Index> added = std::span(rows).last(lower.rows());
    const Matrix<T> corner = columns_at(lower, added);
    Matrix<T> inverse = Matrix<T>::Zero(corner.rows(), corner.rows());
    for (Index i = 0; i < corner.rows(); ++i) inverse(i, i) = -1;
    divide_by_unit_lower(inverse, copy_of(corner.transpose()));
    multiply_into(a, lower.transpose(), multiply(inverse, rows_at(a, added)), T{1});
    for (const Index row : added) std::fill_n(&a(row, 0), a.cols(), T{0});
    squares = column_squares(a);
  }

  Matrix<T> lower(a.rows(), std::ssize(rows));
  for (Index start = 0; const Matrix<T>& panel : panels) {
    copy_into(lower.middleCols(start, panel.rows()), panel.transpose());
    start += panel.rows();
  }
  return interpolation_of(lower, std::move(rows), std::sqrt(max_norm(squares)));
}

}  // namespace detail

/// Picks rows until the error is at most `threshold` or `max_rank` are taken, and at least one.
///
/// Full pivoting would pass over the whole matrix for each pivot. Here it works on a panel of large
/// columns for as long as their pivots stay large. Then one matrix product updates the rest.
template <Scalar T>
RowInterpolation<T> interpolate_rows(Matrix<T> a, double threshold,
                                     Index max_rank = unlimited_rank) {
  detail::require(a.size() > 0 && max_rank > 0, "an interpolation needs at least one row");
  const double scale = max_norm(a);
  if (!std::isfinite(scale))
    throw std::domain_error("cannot factorise a matrix with NaN or infinity");
  if (scale == 0) return {{0}, Matrix<T>::Identity(a.rows(), 1), 0};
  if (scale > 1e-50 && scale < 1e50)
    return detail::interpolate_in_range(std::move(a), threshold, max_rank);
  // Pivots are compared by their squares.
  for (T& entry : entries_of(a)) entry /= scale;
  auto result = detail::interpolate_in_range(std::move(a), threshold / scale, max_rank);
  result.error *= scale;
  return result;
}

/// As many rows as the matrix has columns, which must be orthonormal. Partial pivoting is then as
/// good as full pivoting, and far faster.
template <Scalar T>
RowInterpolation<T> interpolate_basis(const Matrix<T>& basis) {
  const int rows = fortran::dimension(basis.rows());
  const int cols = fortran::dimension(basis.cols());
  Matrix<T> factors = copy_of(basis.transpose());  // Fortran sees its transpose
  Vector<int> swaps(cols);
  int info = 0;
  fortran::routines<T>().getrf(&rows, &cols, factors.data(), &rows, swaps.data(), &info);
  detail::require(info == 0 && rows >= cols, "the columns of a basis must be independent");
  std::vector<Index> order(rows);
  std::iota(order.begin(), order.end(), Index{0});
  for (Index i = 0; i < cols; ++i) std::swap(order[i], order[swaps(i) - 1]);

  Matrix<T> lower(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) lower(order[i], j) = factors(j, i);
  }
  order.resize(cols);
  return detail::interpolation_of(lower, std::move(order), 0);
}

/// Each column over its largest modulus.
template <Scalar T>
Matrix<T> with_unit_columns(Matrix<T> a) {
  for (Index j = 0; j < a.cols(); ++j) {
    const double scale = max_norm(copy_of(a.middleCols(j, 1)));
    for (Index i = 0; scale > 0 && i < a.rows(); ++i) a(i, j) /= scale;
  }
  return a;
}

/// Rows that span a matrix to round-off, however much its columns differ in scale.
template <Scalar T>
RowInterpolation<T> spanning_rows(Matrix<T> a) {
  constexpr double noise = 16 * round_off;  // what elimination leaves of a dependent row
  return interpolate_rows(with_unit_columns(std::move(a)), noise);
}

}  // namespace qttparquet
