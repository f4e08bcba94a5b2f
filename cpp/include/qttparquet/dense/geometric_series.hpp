// The series (A X + A X A X + …) S for many diagonal X, from a few of them.
//
// It is summed exactly at pivots. Their last columns span a small space, in which that column is
// solved for at every X; the other columns are interpolated.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/dense/row_span.hpp"
#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/blocks.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/linalg/solve.hpp"
#include "qttparquet/linalg/svd.hpp"

namespace qttparquet {

/// The diagonal of the X of member q is row q of coordinates · diagonals.
template <Scalar T>
struct SeriesFamily {
  Matrix<T> ratio;    ///< A
  Matrix<T> sources;  ///< S
  Matrix<double> coordinates;
  Matrix<T> diagonals;

  [[nodiscard]] Matrix<T> sum(Index member) const {
    const Index size = ratio.rows();
    detail::require(ratio.cols() == size && diagonals.cols() == size &&
                        diagonals.rows() == coordinates.cols() && member >= 0 &&
                        member < coordinates.rows(),
                    "the shapes of a family of series do not match");
    Vector<T> diagonal = Vector<T>::Zero(size);
    for (Index term = 0; term < diagonals.rows(); ++term) {
      for (Index k = 0; k < size; ++k)
        diagonal(k) += coordinates(member, term) * diagonals(term, k);
    }
    Matrix<T> system(size, size);
    for (Index i = 0; i < size; ++i) {
      for (Index k = 0; k < size; ++k) system(i, k) = -ratio(i, k) * diagonal(k);
      system(i, i) += 1;
    }
    Matrix<T> series = sources;
    solve_in_place(system, series);
    add_into(series, T{-1}, sources);
    return series;
  }
};

template <Scalar T>
struct SeriesSums {
  std::vector<Matrix<T>> at_pivots{};
  Matrix<double> weights{};  ///< of the pivots, in a row for each member
  Matrix<T> coefficients{};  ///< the last column of member q is row q of coefficients · basis
  Matrix<T> basis{};
};

namespace detail {

template <Scalar T>
Matrix<T> last_columns(std::span<const Matrix<T>> matrices) {
  Matrix<T> result(std::ssize(matrices), matrices.front().rows());
  for (Index i = 0; i < result.rows(); ++i) {
    const Matrix<T>& matrix = matrices[i];
    for (Index k = 0; k < result.cols(); ++k) result(i, k) = matrix(k, matrix.cols() - 1);
  }
  return result;
}

/// Galerkin's method for the last column, in the space of orthonormal rows.
template <Scalar T>
Matrix<T> coefficients_in(const Matrix<T>& basis, const SeriesFamily<T>& family) {
  const Index rank = basis.rows();
  const Index size = basis.cols();
  const Index terms = family.diagonals.rows();
  const Matrix<T> tested = multiply(conjugate(basis), family.ratio);
  Matrix<T> scaled(terms * rank, size);
  for (Index i = 0; i < scaled.rows(); ++i) {
    for (Index k = 0; k < size; ++k)
      scaled(i, k) = tested(i % rank, k) * family.diagonals(i / rank, k);
  }
  const Matrix<T> trials = side_by_side(
      copy_of(basis.transpose()), copy_of(family.sources.middleCols(family.sources.cols() - 1, 1)));
  const Matrix<T> coordinates = family.coordinates.template cast<T>();
  const Matrix<T> projected = multiply(coordinates, reshaped(multiply(scaled, trials), terms));

  Matrix<T> coefficients(projected.rows(), rank);
  Matrix<T> system(rank, rank);
  Matrix<T> source(rank, 1);
  for (Index member = 0; member < projected.rows(); ++member) {
    for (Index i = 0; i < rank; ++i) {
      const auto row = row_of(projected, member).subspan(i * (rank + 1));
      for (Index j = 0; j < rank; ++j) system(i, j) = -row[j];
      system(i, i) += 1;
      source(i, 0) = row[rank];
    }
    solve_in_place(system, source);
    std::ranges::copy(entries_of(source), row_of(coefficients, member).begin());
  }
  return coefficients;
}

template <Scalar T>
Matrix<double> as_reals(const Matrix<T>& matrix) {
  if constexpr (std::same_as<T, double>) {
    return matrix;
  } else {
    return side_by_side<double>(matrix.real(), matrix.imag());
  }
}

}  // namespace detail

/// To that error of the last column. The rows of `features` are the coordinates in its units.
///
/// Pivots are picked by the features, and then by the coefficients too. So each round checks the
/// basis at members that it has not seen. What is not finite is handed on, and not refined.
template <Scalar T>
SeriesSums<T> sum_series(const SeriesFamily<T>& family, const Matrix<double>& features,
                         double threshold) {
  constexpr double share_of_basis = 0.1;  // a further direction costs little
  const Index members = family.coordinates.rows();
  detail::require(features.rows() == members && members > 0 && family.sources.size() > 0,
                  "each member of a family of series needs features and sources");
  const auto exceeds = [&](double error) { return std::isfinite(error) && error > threshold; };
  SeriesSums<T> sums{.coefficients = Matrix<T>(members, 0),
                     .basis = Matrix<T>(0, family.ratio.rows())};
  for (std::vector<Index> pivots;;) {
    RowSpan span(side_by_side(features, detail::as_reals(sums.coefficients)));
    for (const Index pivot : pivots) span.take(pivot);
    if (!exceeds(span.error())) {
      sums.weights = span.weights();
      return sums;
    }
    const std::vector<Index> fresh = span.take_above(threshold);
    for (const Index pivot : fresh) {
      pivots.push_back(pivot);
      sums.at_pivots.push_back(family.sum(pivot));
    }
    const std::span<const Matrix<T>> exact(sums.at_pivots);
    Matrix<T> missed = detail::last_columns(exact.last(fresh.size()));
    multiply_into(missed, rows_at(sums.coefficients, fresh), sums.basis, T{-1});
    const Matrix<T> known = detail::last_columns(exact);
    if (!exceeds(max_norm(missed)) || !std::isfinite(max_norm(known))) continue;
    const Svd<T> factors = svd(known);
    const Index rank = std::ranges::count_if(
        entries_of(factors.values), [&](double size) { return size > share_of_basis * threshold; });
    sums.basis = copy_of(factors.vh.middleRows(0, rank));
    sums.coefficients = detail::coefficients_in(sums.basis, family);
  }
}

}  // namespace qttparquet
