// Rank-revealing LU with full pivoting in panels, read as an interpolation of a matrix from a few
// rows.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/blas.hpp"
#include "qttparquet/kernels.hpp"
#include "qttparquet/matrix.hpp"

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
template <class Squares>
Index first_near_largest(const Squares& squares) {
  const double enough = 0.998 * squares.maxCoeff();
  Index index = 0;
  while (squares(index) < enough) ++index;
  return index;
}

/// The largest column, and an even spread of those whose squares exceed `floor`. The very largest
/// would be of little use together, because they tend to be alike.
inline std::vector<Index> choose_panel(const Vector<double>& squares, double floor) {
  constexpr Index width = 40;
  const Index first = first_near_largest(squares);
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
Matrix<T> factorise_panel(Matrix<T> panel, Vector<double> squares, double floor, Index most,
                          std::vector<Index>& rows) {
  Index rank = 0;
  for (; rank < std::min(most, panel.rows()); ++rank) {
    const auto rest = squares.tail(panel.rows() - rank);
    if (rank > 0 && rest.maxCoeff() <= floor) break;
    panel.row(rank).swap(panel.row(rank + first_near_largest(rest)));
    const Index pivot = first_near_largest(panel.row(rank).cwiseAbs2());
    panel.row(rank) *= T{1} / panel(rank, pivot);
    panel(rank, pivot) = 1;
    for (Index j = rank + 1; j < panel.rows(); ++j) {
      squares(j) = eliminate(&panel(j, 0), &panel(rank, 0), panel(j, pivot), panel.cols());
    }
    rows.push_back(pivot);
  }
  return panel.topRows(rank);
}

/// With a = L U, the coefficients are L times the inverse of its chosen rows; no pivot divides. Of
/// those rows, only the strict lower triangle is read.
template <Scalar T>
RowInterpolation<T> interpolation_of(const Matrix<T>& lower, std::vector<Index> rows,
                                     double error) {
  using Eigen::indexing::all;
  const Index rank = lower.cols();
  Matrix<T> inverse = Matrix<T>::Identity(rank, rank);
  divide_by_unit_lower(inverse, Matrix<T>(lower(rows, all)));
  // With twice the operations, gemm still takes less time than trsm.
  Matrix<T> coefficients = multiply(lower, inverse);
  coefficients(rows, all) = Matrix<T>::Identity(rank, rank);
  return {std::move(rows), std::move(coefficients), error};
}

template <Scalar T>
RowInterpolation<T> interpolate_in_range(Matrix<T> a, double threshold, Index max_rank) {
  using Eigen::indexing::all;
  max_rank = std::min({max_rank, a.rows(), a.cols()});
  std::vector<Index> rows;
  std::vector<Matrix<T>> panels;
  Vector<double> squares = column_squares(a);
  const double allowed = std::max(threshold * threshold, 1e-100 * squares.maxCoeff());
  while (rows.empty() || (std::ssize(rows) < max_rank && squares.maxCoeff() > allowed)) {
    const double largest = squares.maxCoeff();
    const double floor =
        std::max(allowed, std::clamp(25 * allowed, 1e-4 * largest, 0.041 * largest));
    const std::vector<Index> columns = choose_panel(squares, floor);
    const Matrix<T>& lower = panels.emplace_back(factorise_panel<T>(
        a(all, columns).transpose(), squares(columns), floor, max_rank - std::ssize(rows), rows));
    const std::vector<Index> added(rows.end() - lower.rows(), rows.end());
    const Matrix<T> corner = lower(all, added).transpose();
    Matrix<T> inverse = -Matrix<T>::Identity(corner.rows(), corner.rows());
    divide_by_unit_lower(inverse, corner);
    multiply_into(a, lower.transpose(), multiply(inverse, Matrix<T>(a(added, all))), T{1});
    a(added, all).setZero();
    squares = column_squares(a);
  }

  Matrix<T> lower(a.rows(), std::ssize(rows));
  for (Index start = 0; const Matrix<T>& panel : panels) {
    lower.middleCols(start, panel.rows()) = panel.transpose();
    start += panel.rows();
  }
  return interpolation_of(lower, std::move(rows), std::sqrt(squares.maxCoeff()));
}

}  // namespace detail

/// Picks rows until the error is at most `threshold` or `max_rank` are taken, and at least one.
///
/// Full pivoting would pass over the whole matrix for each pivot. Here it works on a panel of large
/// columns for as long as their pivots are at least a hundredth of what the largest entry was, or
/// a fifth near the threshold, where the rank is decided. Then one matrix product updates the rest.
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
  auto result = detail::interpolate_in_range<T>(a.unaryExpr([=](T entry) { return entry / scale; }),
                                                threshold / scale, max_rank);
  result.error *= scale;
  return result;
}

/// As many rows as the matrix has columns, which must be orthonormal. Partial pivoting is then as
/// good as full pivoting, and far faster.
template <Scalar T>
RowInterpolation<T> interpolate_basis(const Matrix<T>& basis) {
  const int rows = fortran::dimension(basis.rows());
  const int cols = fortran::dimension(basis.cols());
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> factors = basis;
  Vector<int> swaps(cols);
  int info = 0;
  fortran::routines<T>().getrf(&rows, &cols, factors.data(), &rows, swaps.data(), &info);
  detail::require(info == 0 && rows >= cols, "the columns of a basis must be independent");
  std::vector<Index> order(rows);
  std::iota(order.begin(), order.end(), Index{0});
  for (Index i = 0; i < cols; ++i) std::swap(order[i], order[swaps(i) - 1]);

  Matrix<T> lower(rows, cols);
  lower(order, Eigen::indexing::all) = factors;
  order.resize(cols);
  return detail::interpolation_of(lower, std::move(order), 0);
}

/// Each column over its largest modulus.
template <Scalar T>
Matrix<T> with_unit_columns(Matrix<T> a) {
  for (Index j = 0; j < a.cols(); ++j) {
    const double scale = max_norm(a.col(j));
    if (scale > 0) a.col(j) = a.col(j).unaryExpr([=](T entry) { return entry / scale; });
  }
  return a;
}

/// Rows that span a matrix to round-off, however much its columns differ in scale.
template <Scalar T>
RowInterpolation<T> spanning_rows(Matrix<T> a) {
  return interpolate_rows(with_unit_columns(std::move(a)), 16 * round_off);
}

}  // namespace qttparquet
