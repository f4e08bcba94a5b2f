// Random numbers that are the same with every standard library, whose distributions differ.
#pragma once

#include <cstdint>
#include <random>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

using Random = std::mt19937_64;

/// Uniform in 0 … count - 1.
inline Index random_index(Index count, Random& random) {
  return static_cast<Index>(random() % static_cast<std::uint64_t>(count));
}

/// Independent entries whose parts are uniform in -1 … 1.
template <Scalar T>
Matrix<T> random_matrix(Index rows, Index cols, Random& random) {
  const auto draw = [&] { return static_cast<double>(random() >> 11) * 0x1p-52 - 1; };
  Matrix<T> result(rows, cols);
  for (T& entry : entries_of(result)) {
    entry = draw();
    if constexpr (std::same_as<T, Complex>) entry.imag(draw());
  }
  return result;
}

}  // namespace qttparquet
