// The thin LQ decomposition: LAPACK's QR of the transpose, which is how it sees our matrices.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "qttparquet/linalg/fortran.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/threads/interrupt.hpp"

namespace qttparquet {

/// matrix = lower() · orthonormal_rows()
template <Scalar T>
class Lq {
 public:
  explicit Lq(Matrix<T> matrix)
      : packed_(std::move(matrix)),
        rows_(fortran::dimension(packed_.rows())),
        cols_(fortran::dimension(packed_.cols())),
        rank_(std::min(rows_, cols_)),
        block_(block_size(rank_)),
        block_factors_(rank_, block_) {
    detail::require(rank_ > 0, "cannot decompose an empty matrix");
    InterruptScope::poll();
    // The recursive panels of geqrt are level-3 work, unlike those of geqrf.
    Matrix<T> work(rows_, block_);
    int info = 0;
    fortran::routines<T>().geqrt(&cols_, &rows_, &block_, packed_.data(), &cols_,
                                 block_factors_.data(), &block_, work.data(), &info);
    if (info != 0) throw std::runtime_error("LAPACK rejected a QR decomposition");
  }

  [[nodiscard]] Matrix<T> lower() const {
    Matrix<T> result = Matrix<T>::Zero(rows_, rank_);
    for (int i = 0; i < rows_; ++i)
      std::copy_n(&packed_(i, 0), std::min(i + 1, rank_), &result(i, 0));
    return result;
  }

  [[nodiscard]] Matrix<T> orthonormal_rows() const {
    Matrix<T> result = Matrix<T>::Identity(rank_, cols_);
    Matrix<T> work(rank_, block_);
    int info = 0;
    fortran::routines<T>().gemqrt("L", "N", &cols_, &rank_, &rank_, &block_, packed_.data(), &cols_,
                                  block_factors_.data(), &block_, result.data(), &cols_,
                                  work.data(), &info);
    if (info != 0) throw std::runtime_error("LAPACK rejected a QR decomposition");
    return result;
  }

 private:
  /// LAPACK's usual 32, and wider only where the matrix is so large that it pays.
  static int block_size(int rank) { return std::min(rank, std::clamp(rank / 256 * 32, 32, 128)); }

  Matrix<T> packed_;
  int rows_;
  int cols_;
  int rank_;
  int block_;
  Matrix<T> block_factors_;
};

}  // namespace qttparquet
