// The scalar and matrix types that every other header builds on.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <stdexcept>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

#include "qttparquet/linalg/kernels.hpp"

namespace qttparquet {

using Eigen::Index;
using Complex = std::complex<double>;

template <class T>
concept Scalar = std::same_as<T, double> || std::same_as<T, Complex>;

template <class T>
using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

template <class T>
using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

/// A matrix inside someone else's memory, whose rows may lie apart.
template <class T>
using MatrixView = Eigen::Map<const Matrix<T>, Eigen::Unaligned, Eigen::OuterStride<>>;

template <class T>
using WritableView = Eigen::Map<Matrix<T>, Eigen::Unaligned, Eigen::OuterStride<>>;

using IntegerMatrix = Matrix<std::int64_t>;
using IntegerVector = Vector<std::int64_t>;

inline constexpr Index unlimited_rank = std::numeric_limits<Index>::max();
inline constexpr double round_off = std::numeric_limits<double>::epsilon();

/// A matrix that is yet to be filled. A large one asks for huge pages, since the faults on small
/// ones would take an eighth of the time of a contraction.
template <Scalar T>
Matrix<T> blank_matrix(Index rows, Index cols) {
  Matrix<T> matrix(rows, cols);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21;
  void* start = matrix.data();
  std::size_t bytes = matrix.size() * sizeof(T);
  if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
    madvise(start, bytes - bytes % huge_page, MADV_HUGEPAGE);  // a hint, which may be refused
  }
#endif
  return matrix;
}

/// The entries of a whole matrix or vector, in the order of their storage.
template <class Whole>
auto entries_of(Whole& matrix) {
  return std::span(matrix.data(), matrix.size());
}

/// One row of a matrix, or of a view of one.
template <class Rows>
auto row_of(Rows& matrix, Index row) {
  return std::span(matrix.data() + row * matrix.outerStride(), matrix.cols());
}

namespace detail {

inline double largest_modulus(const double* values, Index size) {
  return largest_magnitude(values, size);
}

inline double largest_modulus(const Complex* values, Index size) {
  // Squares are far cheaper than moduli, as long as they stay in range.
  const double square = largest_square(values, size);
  if (std::isnormal(square)) return std::sqrt(square);
  double largest = 0;
  for (const Complex value : std::span(values, size)) {
    const double modulus = std::abs(value);
    if (std::isnan(modulus)) return modulus;
    largest = std::max(largest, modulus);
  }
  return largest;
}

}  // namespace detail

/// The largest modulus of an entry; NaN if any entry is NaN, and zero if there are none.
template <class Derived>
double max_norm(const Eigen::MatrixBase<Derived>& matrix) {
  const auto& whole = matrix.eval();
  return detail::largest_modulus(whole.data(), whole.size());
}

/// The Frobenius norm, also where the squares of the entries would overflow or underflow.
template <Scalar T>
double frobenius_norm(const Matrix<T>& matrix) {
  return Eigen::Map<const Vector<T>>(matrix.data(), matrix.size()).stableNorm();
}

/// The same entries in the same order, in rows of another length.
template <Scalar T>
Matrix<T> reshaped(Matrix<T> matrix, Index rows) {
  matrix.resize(rows, matrix.size() / rows);  // Eigen keeps the data if the size stays
  return matrix;
}

namespace detail {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace detail
}  // namespace qttparquet
