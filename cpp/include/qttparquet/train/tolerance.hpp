// What is asked of an approximation, and what it achieved.
#pragma once

#include <algorithm>

#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

/// In the Frobenius norm for the methods that rest on the SVD, and in the max norm for the others.
struct Tolerance {
  double relative = 0;              ///< error allowed, over the norm of the exact tensor
  double absolute = 0;              ///< error allowed; the larger of the two holds
  Index max_rank = unlimited_rank;  ///< wins over both

  [[nodiscard]] double allowed(double norm) const { return std::max(relative * norm, absolute); }

  void check() const {
    detail::require(relative >= 0 && absolute >= 0, "a tolerance must not be negative or NaN");
    detail::require(max_rank >= 1, "the largest rank must be at least 1");
  }
};

template <Scalar T>
struct Approximation {
  TensorTrain<T> train;
  double error = 0;  ///< absolute, in the norm of the tolerance
  double norm = 0;   ///< of the exact tensor

  [[nodiscard]] bool meets(const Tolerance& tolerance) const {
    return error <= tolerance.allowed(norm);
  }
};

}  // namespace qttparquet
