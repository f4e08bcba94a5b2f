// Products of matrices that fit the cache, laid out so that BLAS need not copy them.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <memory>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// Matrices of one shape, each row of which starts a cache line.
template <Scalar T>
class AlignedMatrices {
 public:
  AlignedMatrices(Index count, Index rows, Index cols)
      : rows_(rows),
        cols_(cols),
        stride_((cols + per_line - 1) / per_line * per_line),
        storage_(count * rows * stride_ + per_line) {
    void* first = storage_.data();
    std::size_t space = storage_.size() * sizeof(T);
    offset_ = static_cast<T*>(std::align(line, sizeof(T), first, space)) - storage_.data();
  }

  [[nodiscard]] MatrixView<T> operator[](Index i) const {
    return {&storage_(start(i)), rows_, cols_, Eigen::OuterStride<>(stride_)};
  }
  [[nodiscard]] WritableView<T> operator[](Index i) {
    return {&storage_(start(i)), rows_, cols_, Eigen::OuterStride<>(stride_)};
  }

 private:
  static constexpr std::size_t line = 64;
  static constexpr Index per_line = line / sizeof(T);

  [[nodiscard]] Index start(Index i) const { return offset_ + i * rows_ * stride_; }

  Index rows_;
  Index cols_;
  Index stride_;
  Vector<T> storage_;
  Index offset_ = 0;
};

namespace detail {

inline bool has_avx512() {
#if defined(__x86_64__) && defined(__GNUC__)
  return __builtin_cpu_supports("avx512f");
#else
  return false;
#endif
}

}  // namespace detail

/// c = a b + keep c, for a view c and an aligned b.
///
/// With AVX-512, OpenBLAS works in place on real products of up to 10⁶ multiplications, and is then
/// a third faster. So larger ones go in strips, as long as b stays in the cache.
template <Strided C, Strided A, Strided B>
void multiply_small(C c, const A& a, const B& b, typename A::Scalar keep = 0) {
  constexpr Index in_place = 1'000'000;
  constexpr Index thinnest_strip = 24;  // thinner ones lose what they gain in reading b again
  const Index tallest = in_place / b.size();
  const bool gains =
      std::same_as<typename A::Scalar, double> && tallest >= thinnest_strip && detail::has_avx512();
  const Index strips = gains ? (c.rows() - 1) / tallest + 1 : 1;
  for (Index strip = 0; strip < strips; ++strip) {
    const auto [start, height] = detail::portion(strip, strips, c.rows());
    detail::gemm(detail::writable(c).middle_rows(start, height),
                 detail::readable(a).middle_rows(start, height), detail::readable(b), keep);
  }
}

}  // namespace qttparquet
