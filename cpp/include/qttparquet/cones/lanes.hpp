// Four numbers that go through the same arithmetic, and products of real matrices with them.
#pragma once

#include <array>
#include <cstddef>

#include "qttparquet/linalg/kernels.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet::cones {

/// One register of AVX. The struct fixes the alignment, which would else depend on the target.
struct alignas(32) Lanes {
  using Register = double __attribute__((vector_size(32)));
  static constexpr Index count = 4;
  Register all{};
};

/// A matrix in someone else's memory, with a step for each index.
template <class Entry>
struct Steps {
  Entry* first;
  Index row;
  Index column;

  [[gnu::always_inline]] Entry& operator()(Index i, Index j) const {
    return first[i * row + j * column];
  }
  [[nodiscard, gnu::always_inline]] Steps from(Index i, Index j) const {
    return {&(*this)(i, j), row, column};
  }
};

/// out[rows × columns] = weights[rows × depth] · values[depth × columns]
struct Multiplication {
  Index rows;
  Index depth;
  Index columns;
  Steps<const double> weights;
  Steps<const Lanes> values;
  Steps<Lanes> out;
};

namespace detail {

/// The sums stay in registers. With 4 × 3 of them, AVX has just enough left for the factors.
template <std::size_t Rows, std::size_t Columns>
[[gnu::always_inline]] inline void multiply_tile(const Multiplication& task, Index row,
                                                 Index column) {
  Steps<const double> weights = task.weights.from(row, 0);
  Steps<const Lanes> values = task.values.from(0, column);
  std::array<std::array<Lanes, Columns>, Rows> sums{};
  for (Index k = 0; k < task.depth; ++k) {
#pragma GCC unroll 4
    for (Index i = 0; i < Index{Rows}; ++i) {
#pragma GCC unroll 4
      for (Index j = 0; j < Index{Columns}; ++j) sums[i][j].all += weights(i, k) * values(k, j).all;
    }
  }
  const Steps<Lanes> out = task.out.from(row, column);
#pragma GCC unroll 4
  for (Index i = 0; i < Index{Rows}; ++i) {
#pragma GCC unroll 4
    for (Index j = 0; j < Index{Columns}; ++j) out(i, j).all = sums[i][j].all;
  }
}

template <std::size_t Columns>
[[gnu::always_inline]] inline void multiply_columns(const Multiplication& task, Index column) {
  Index row = 0;
  for (; row + 4 <= task.rows; row += 4) multiply_tile<4, Columns>(task, row, column);
  if (task.rows - row == 3) multiply_tile<3, Columns>(task, row, column);
  if (task.rows - row == 2) multiply_tile<2, Columns>(task, row, column);
  if (task.rows - row == 1) multiply_tile<1, Columns>(task, row, column);
}

[[gnu::always_inline]] inline void multiply_in_tiles(const Multiplication& task) {
  Index column = 0;
  // A last single column would leave the multipliers waiting for each other, so four go as 2 + 2.
  for (; task.columns - column >= 3 && task.columns - column != 4; column += 3) {
    multiply_columns<3>(task, column);
  }
  for (; task.columns - column >= 2; column += 2) multiply_columns<2>(task, column);
  if (column < task.columns) multiply_columns<1>(task, column);
}

}  // namespace detail

/// BLAS would copy such small factors, and could not read them along any axis of a cube.
QTTPARQUET_MULTIVERSION inline void multiply(const Multiplication& task) {
  detail::multiply_in_tiles(task);
}

}  // namespace qttparquet::cones
