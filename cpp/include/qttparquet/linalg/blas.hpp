// Level-3 BLAS on Eigen matrices, blocks and their transposes.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <utility>

#include "qttparquet/linalg/blocks.hpp"
#include "qttparquet/linalg/fortran.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/threads/team.hpp"

namespace qttparquet {

namespace detail {

/// The start and the length of one of `count` nearly equal portions of `total`.
inline std::pair<Index, Index> portion(Index i, Index count, Index total) {
  const Index start = total * i / count;
  return {start, total * (i + 1) / count - start};
}

/// c = a b + keep c, in this thread.
template <Scalar T>
void gemm(const Block<T>& c, const Block<const T>& a, const Block<const T>& b, T keep) {
  // Fortran sees the transpose of a row-major matrix, so it is asked for c' = b' a'.
  const char* op_a = a.is_transposed ? "T" : "N";
  const char* op_b = b.is_transposed ? "T" : "N";
  const int rows = fortran::dimension(c.rows);
  const int cols = fortran::dimension(c.cols);
  const int lda = fortran::leading_dimension(a.stride);
  const int ldb = fortran::leading_dimension(b.stride);
  const int ldc = fortran::leading_dimension(c.stride);
  const T one = 1;

  // A huge product runs in slabs of a fraction of a second, so that it can be interrupted.
  constexpr Index multiplications_per_slab = Index{1} << 31;
  constexpr Index thinnest_slab = 256;  // the depth of BLAS's own blocks
  const Index slab =
      std::max(thinnest_slab, multiplications_per_slab / std::max<Index>(1, c.rows * c.cols));
  for (Index start = 0; start == 0 || start < a.cols; start += slab) {
    InterruptScope::poll();
    const int depth = fortran::dimension(std::min(slab, a.cols - start));
    fortran::routines<T>().gemm(op_b, op_a, &cols, &rows, &depth, &one, b.at(start, 0), &ldb,
                                a.at(0, start), &lda, start == 0 ? &keep : &one, c.data, &ldc);
  }
}

/// The same on the idle cores of this thread's team.
template <Scalar T>
void shared_gemm(const Block<T>& c, const Block<const T>& a, const Block<const T>& b, T keep) {
  require(a.cols == b.rows && c.rows == a.rows && c.cols == b.cols,
          "the shapes of a matrix product do not match");
  constexpr Index thinnest_portion = 192;   // each portion packs the other factor anew
  constexpr Index least_work = 20'000'000;  // a millisecond, against the start of a thread
  constexpr Index most_portions = 8;
  // The shapes alone decide on the portions, so that round-off does not depend on who is idle.
  const Index length = std::max(c.rows, c.cols);
  const Index worthwhile =
      std::min({length / thinnest_portion, c.rows * c.cols * a.cols / least_work, most_portions});
  const auto count = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(worthwhile)));
  if (count <= 1 || !Team::is_joined()) {
    gemm(c, a, b, keep);
    return;
  }
  Team::share(count, [&](Index i) {
    const auto [start, size] = portion(i, count, length);
    if (length == c.rows) {
      gemm(c.middle_rows(start, size), a.middle_rows(start, size), b, keep);
    } else {
      gemm(c.middle_cols(start, size), a, b.middle_cols(start, size), keep);
    }
  });
}

}  // namespace detail

/// c = a b + keep c, for a row-major c.
template <Strided A, Strided B, Strided C>
void multiply_into(C& c, const A& a, const B& b, typename C::Scalar keep = 0) {
  detail::shared_gemm(detail::writable(c), detail::readable(a), detail::readable(b), keep);
}

template <Strided A, Strided B>
Matrix<typename A::Scalar> multiply(const A& a, const B& b) {
  auto c = blank_matrix<typename A::Scalar>(a.rows(), b.cols());
  multiply_into(c, a, b);
  return c;
}

/// b = b l⁻¹, where l is the strict lower triangle of `lower` plus the identity.
template <Strided L, Scalar T>
  requires(bool{L::IsRowMajor})
void divide_by_unit_lower(Matrix<T>& b, const L& lower) {
  const int rows = fortran::dimension(b.rows());
  const int cols = fortran::dimension(b.cols());
  const int ldl = fortran::leading_dimension(lower.outerStride());
  const int ldb = fortran::leading_dimension(b.cols());
  const T one = 1;
  fortran::routines<T>().trsm("L", "U", "N", "U", &cols, &rows, &one, lower.data(), &ldl, b.data(),
                              &ldb);
}

}  // namespace qttparquet
