// Rank-revealing LU with full pivoting, read as an interpolation of a matrix from a few rows.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/blas.hpp"
#include "qttparquet/interrupt.hpp"
#include "qttparquet/matrix.hpp"

// LAPACK has no such LU, so its inner loop is ours: compiled twice, and chosen for the CPU at load.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && \
    __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define QTTPARQUET_MULTIVERSION [[gnu::target_clones("arch=x86-64-v3", "default")]]
#else
#define QTTPARQUET_MULTIVERSION
#endif

namespace qttparquet {

/// matrix ≈ coefficients · matrix[rows], exactly so on the chosen rows.
template <Scalar T>
struct RowInterpolation {
  std::vector<Index> rows;
  Matrix<T> coefficients;
  double error = 0;  ///< max norm of the difference
};

namespace detail {

/// The size of a number as an integer: the bits of a non-negative double sort as it does,
/// and compilers vectorise a maximum of integers where they may not reorder one of doubles.
inline std::int64_t magnitude_bits(double value) {
  return std::bit_cast<std::int64_t>(value) & std::numeric_limits<std::int64_t>::max();
}

/// row -= factor · pivot_row. Returns the largest squared modulus that is left.
QTTPARQUET_MULTIVERSION inline double eliminate(double* __restrict row,
                                                const double* __restrict pivot_row, double factor,
                                                Index size) {
  std::int64_t largest = 0;
  for (Index j = 0; j < size; ++j) {
    row[j] -= factor * pivot_row[j];
    largest = std::max(largest, magnitude_bits(row[j]));
  }
  return std::norm(std::bit_cast<double>(largest));
}

QTTPARQUET_MULTIVERSION inline double eliminate(Complex* __restrict row,
                                                const Complex* __restrict pivot_row, Complex factor,
                                                Index size) {
  std::int64_t largest = 0;
  for (Index j = 0; j < size; ++j) {
    // Spelt out, because operator* checks for infinities and so is not vectorised.
    const double pivot_re = pivot_row[j].real();
    const double pivot_im = pivot_row[j].imag();
    const double re = row[j].real() - (factor.real() * pivot_re - factor.imag() * pivot_im);
    const double im = row[j].imag() - (factor.real() * pivot_im + factor.imag() * pivot_re);
    row[j].real(re);
    row[j].imag(im);
    largest = std::max(largest, magnitude_bits(re * re + im * im));
  }
  return std::bit_cast<double>(largest);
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

}  // namespace detail

/// Picks rows until the error is at most `threshold` or `max_rank` are taken, and at least one.
template <Scalar T>
RowInterpolation<T> interpolate_rows(Matrix<T> a, double threshold,
                                     Index max_rank = unlimited_rank) {
  detail::require(a.size() > 0 && max_rank > 0, "an interpolation needs at least one row");
  const double scale = max_norm(a);
  if (!std::isfinite(scale))
    throw std::domain_error("cannot factorise a matrix with NaN or infinity");
  if (scale == 0) return {{0}, Matrix<T>::Identity(a.rows(), 1), 0};
  a = a.unaryExpr([=](T entry) { return entry / scale; });  // keeps the squared moduli in range

  const Index m = a.rows();
  const Index n = a.cols();
  std::vector<Index> order(m);
  std::iota(order.begin(), order.end(), Index{0});
  Vector<double> largest = a.cwiseAbs2().rowwise().maxCoeff();  // of what is left of each row

  Index rank = 0;
  double remainder = 1;
  while (rank < std::min({m, n, max_rank}) && (rank == 0 || remainder * scale > threshold)) {
    InterruptScope::poll();
    const Index pivot_row = rank + detail::first_near_largest(largest.tail(m - rank));
    const Index pivot_column =
        detail::first_near_largest(a.row(pivot_row).tail(n - rank).cwiseAbs2());
    a.row(rank).swap(a.row(pivot_row));
    a.col(rank).swap(a.col(rank + pivot_column));
    std::swap(order[rank], order[pivot_row]);

    const T* pivot = &a(rank, rank);
    const T inverse = T{1} / *pivot;
    for (Index i = rank + 1; i < m; ++i) {
      T* row = &a(i, rank);
      *row *= inverse;
      largest(i) = detail::eliminate(row + 1, pivot + 1, *row, n - rank - 1);
    }
    ++rank;
    remainder = std::sqrt(max_norm(largest.tail(m - rank)));
    if (remainder == 0) break;
  }

  // With a = [L₁; L₂] U, the other rows are L₂ L₁⁻¹ times the chosen ones; no pivot divides here.
  Matrix<T> others = a.bottomLeftCorner(m - rank, rank);
  divide_by_unit_lower(others, a.topLeftCorner(rank, rank));
  Matrix<T> coefficients = Matrix<T>::Zero(m, rank);
  for (Index i = 0; i < rank; ++i) coefficients(order[i], i) = 1;
  for (Index i = rank; i < m; ++i) coefficients.row(order[i]) = others.row(i - rank);
  order.resize(rank);
  return {std::move(order), std::move(coefficients), remainder * scale};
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
