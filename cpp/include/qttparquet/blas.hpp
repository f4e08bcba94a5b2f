// Level-3 BLAS on Eigen matrices, blocks and their transposes.
#pragma once

#include <algorithm>

#include "qttparquet/fortran.hpp"
#include "qttparquet/interrupt.hpp"
#include "qttparquet/matrix.hpp"

namespace qttparquet {

/// An Eigen expression that BLAS can read in place.
template <class M>
concept Strided = Scalar<typename M::Scalar> && (M::Flags & Eigen::DirectAccessBit) != 0 &&
                  M::InnerStrideAtCompileTime == 1;

/// c = a b + keep c, for a row-major c.
template <Strided A, Strided B, Strided C>
  requires(bool{C::IsRowMajor})
void multiply_into(C& c, const A& a, const B& b, typename C::Scalar keep = 0) {
  using T = C::Scalar;
  detail::require(a.cols() == b.rows() && c.rows() == a.rows() && c.cols() == b.cols(),
                  "the shapes of a matrix product do not match");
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

template <Strided A, Strided B>
Matrix<typename A::Scalar> multiply(const A& a, const B& b) {
  Matrix<typename A::Scalar> c(a.rows(), b.cols());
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
