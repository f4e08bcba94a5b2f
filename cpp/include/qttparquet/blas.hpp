// Level-3 BLAS on Eigen matrices, blocks and their transposes.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <utility>

#include "qttparquet/fortran.hpp"
#include "qttparquet/interrupt.hpp"
#include "qttparquet/matrix.hpp"
#include "qttparquet/team.hpp"

namespace qttparquet {

/// An Eigen expression that BLAS can read in place.
template <class M>
concept Strided = Scalar<typename M::Scalar> && (M::Flags & Eigen::DirectAccessBit) != 0 &&
                  M::InnerStrideAtCompileTime == 1;

namespace detail {

/// The start and the length of one of `count` nearly equal portions of `total`.
inline std::pair<Index, Index> portion(Index i, Index count, Index total) {
  const Index start = total * i / count;
  return {start, total * (i + 1) / count - start};
}

template <Strided A, Strided B, Strided C>
  requires(bool{C::IsRowMajor})
void gemm(C& c, const A& a, const B& b, typename C::Scalar keep) {
  using T = C::Scalar;
  // Fortran sees the transpose of a row-major matrix, so it is asked for c' = b' a'.
  const char* op_a = A::IsRowMajor ? "N" : "T";
  const char* op_b = B::IsRowMajor ? "N" : "T";
  const int rows = fortran::dimension(c.rows());
  const int cols = fortran::dimension(c.cols());
  const int lda = fortran::leading_dimension(a.outerStride());
  const int ldb = fortran::leading_dimension(b.outerStride());
  const int ldc = fortran::leading_dimension(c.outerStride());
  const T one = 1;

  // A huge product runs in slabs of a fraction of a second, so that it can be interrupted.
  constexpr Index multiplications_per_slab = Index{1} << 31;
  const Index slab = std::max<Index>(256, multiplications_per_slab / std::max<Index>(1, c.size()));
  for (Index start = 0; start == 0 || start < a.cols(); start += slab) {
    InterruptScope::poll();
    const int depth = fortran::dimension(std::min(slab, a.cols() - start));
    fortran::routines<T>().gemm(
        op_b, op_a, &cols, &rows, &depth, &one, b.data() + start * b.rowStride(), &ldb,
        a.data() + start * a.colStride(), &lda, start == 0 ? &keep : &one, c.data(), &ldc);
  }
}

}  // namespace detail

/// c = a b + keep c, for a row-major c.
template <Strided A, Strided B, Strided C>
void multiply_into(C& c, const A& a, const B& b, typename C::Scalar keep = 0) {
  detail::require(a.cols() == b.rows() && c.rows() == a.rows() && c.cols() == b.cols(),
                  "the shapes of a matrix product do not match");
  // The shapes alone decide on the portions, so that round-off does not depend on who is idle.
  const Index length = std::max(c.rows(), c.cols());
  const Index worthwhile = std::min({length / 192, c.size() * a.cols() / 20'000'000, Index{8}});
  const auto count = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(worthwhile)));
  if (count <= 1 || !Team::is_joined()) {
    detail::gemm(c, a, b, keep);
    return;
  }
  Team::share(count, [&](Index i) {
    const auto [start, size] = detail::portion(i, count, length);
    if (length == c.rows()) {
      auto rows = c.middleRows(start, size);
      detail::gemm(rows, a.middleRows(start, size), b, keep);
    } else {
      auto columns = c.middleCols(start, size);
      detail::gemm(columns, a, b.middleCols(start, size), keep);
    }
  });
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
