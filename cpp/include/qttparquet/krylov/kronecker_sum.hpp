// A sparse symmetric matrix on a product of two spaces, applied to eight vectors at once.
#pragma once

#include <cstdint>
#include <span>

#include "qttparquet/linalg/kernels.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet::krylov {

/// One entry of eight vectors. It fills a line of the cache, and they share each index lookup.
struct alignas(64) Bundle {
  using Register = double __attribute__((vector_size(32)));
  static constexpr Index count = 8;
  Register low{};
  Register high{};

  [[gnu::always_inline]] void add(double factor, const Bundle& other) {
    low += factor * other.low;
    high += factor * other.high;
  }
  [[nodiscard]] double get(Index lane) const {
    const Register& half = lane < count / 2 ? low : high;
    return half[lane % 4];
  }
  void set(Index lane, double value) {
    Register& half = lane < count / 2 ? low : high;
    half[lane % 4] = value;
  }
};

/// A square matrix in compressed rows, in someone else's memory.
struct SparseRows {
  std::span<const std::int32_t> starts;
  std::span<const std::int32_t> columns;
  std::span<const double> values;

  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }

  /// sum += Σ_j matrix(row, j) x[j · stride]
  [[gnu::always_inline]] void add_row(Index row, const Bundle* x, Index stride, Bundle& sum) const {
    for (Index k = starts[row]; k < starts[row + 1]; ++k)
      sum.add(values[k], x[columns[k] * stride]);
  }
};

/// H = diagonal + slow ⊗ 1 + 1 ⊗ fast + rest. The two factors are small, and stay in the cache.
struct KroneckerSum {
  std::span<const double> diagonal;
  SparseRows slow;
  SparseRows fast;
  SparseRows rest;

  [[nodiscard]] Index size() const { return std::ssize(diagonal); }

  void require_consistent() const {
    detail::require(slow.size() * fast.size() == size() && rest.size() == size(),
                    "the terms of a Kronecker sum differ in size");
  }
};

/// out = factor (H - shift) x - previous. `out` may be `previous`, but not `x`.
QTTPARQUET_MULTIVERSION inline void recurrence_step(const KroneckerSum& h, double factor,
                                                    double shift, const Bundle* x,
                                                    const Bundle* previous, Bundle* out) {
  const KroneckerSum own = h;  // so that no store seems to change it
  const Index length = own.fast.size();
  for (Index i = 0; i < own.slow.size(); ++i) {
    for (Index j = 0; j < length; ++j) {
      const Index at = i * length + j;
      Bundle sum;
      Bundle other_sum;  // two chains of additions overlap
      sum.add(own.diagonal[at] - shift, x[at]);
      own.slow.add_row(i, x + j, length, sum);
      own.fast.add_row(j, x + i * length, 1, other_sum);
      own.rest.add_row(at, x, 1, other_sum);
      out[at].low = factor * (sum.low + other_sum.low) - previous[at].low;
      out[at].high = factor * (sum.high + other_sum.high) - previous[at].high;
    }
  }
}

}  // namespace qttparquet::krylov
