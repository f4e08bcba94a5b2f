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

namespace rectangles {

QTTPARQUET_MULTIVERSION inline void add_unchecked(std::span<const Move> moves, const double* from,
                                                  double* to) {
  for (const auto& [factor, rows, columns, source, target] : moves) {
    for (Index i = 0; i < rows; ++i) {
      const double* const row = from + source.first + i * source.row_length;
      double* const sums = to + target.first + i * target.row_length;
      for (Index j = 0; j < columns; ++j) sums[j] += factor * row[j];
    }
  }
}

}  // namespace rectangles

/// to += factor · from, for each move.
inline void add_moved(std::span<const Move> moves, std::span<const double> from,
                      std::span<double> to) {
  for (const Move& move : moves) {
    const auto holds = [&](const auto& array, const Rectangle& part) {
      return part.first >= 0 && part.row_length >= 0 &&
             part.first + (move.rows - 1) * part.row_length + move.columns <= std::ssize(array);
    };
    detail::require(holds(from, move.from) && holds(to, move.to), "a rectangle leaves its array");
  }
  rectangles::add_unchecked(moves, from.data(), to.data());
}

}  // namespace qttparquet::krylov
