// The scalar and matrix types that every other header builds on.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <stdexcept>
#include <string>

#if __has_include(<sys/mman.h>)
#include <sys/mman.h>
#endif

#include "qttparquet/kernels.hpp"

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

/// The largest modulus of an entry; NaN if any entry is NaN, and zero if there are none.
template <class Derived>
double max_norm(const Eigen::MatrixBase<Derived>& matrix) {
  if (matrix.size() == 0) return 0;
  const auto& entries = matrix.eval();
  if constexpr (std::same_as<typename Derived::Scalar, Complex>) {
    // Squares are far cheaper than moduli, as long as they stay in range.
    const double square = detail::largest_square(entries.data(), entries.size());
    if (std::isnormal(square)) return std::sqrt(square);
    return entries.cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
  } else {
    return detail::largest_magnitude(entries.data(), entries.size());
  }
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
