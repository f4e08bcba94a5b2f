// Operators on vectors that are matrices, whose every term moves one rectangle to another place.
#pragma once

#include <cstdint>
#include <span>

#include "qttparquet/linalg/kernels.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet::krylov {

/// It lies in a flat array, with `row_length` entries from one row to the next.
struct Rectangle {
  Index first;
  Index row_length;
};

struct Move {
  double factor;
  Index rows;
  Index columns;
  Rectangle from;
  Rectangle to;
};

/// to += factor · from, for each move.
QTTPARQUET_MULTIVERSION inline void add_moved(std::span<const Move> moves,
                                              std::span<const double> from, std::span<double> to) {
  for (const auto& [factor, rows, columns, source, target] : moves) {
    const auto holds = [&](const auto& array, const Rectangle& part) {
      return part.first >= 0 && part.row_length >= 0 &&
             part.first + (rows - 1) * part.row_length + columns <= std::ssize(array);
    };
    detail::require(holds(from, source) && holds(to, target), "a rectangle leaves its array");
    for (Index i = 0; i < rows; ++i) {
      const double* const row = &from[source.first + i * source.row_length];
      double* const sums = &to[target.first + i * target.row_length];
      for (Index j = 0; j < columns; ++j) sums[j] += factor * row[j];
    }
  }
}

}  // namespace qttparquet::krylov
