// The search for the points at which a train is furthest from an operand.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/grid.hpp"
#include "qttparquet/operand.hpp"
#include "qttparquet/random.hpp"

namespace qttparquet {

/// The columns of two matrices in one.
template <class Entry>
Matrix<Entry> joined(const Matrix<Entry>& first, const Matrix<Entry>& second) {
  Matrix<Entry> both(first.rows(), first.cols() + second.cols());
  both.leftCols(first.cols()) = first;
  both.rightCols(second.cols()) = second;
  return both;
}

/// The corners of the grid and the points around its middle, where features are most often put.
inline Points landmarks(const Grid& grid) {
  const Grid corners(grid.variables(), 1);
  const std::int64_t half = std::int64_t{1} << (grid.bits() - 1);
  Points points(grid.variables(), 2 * corners.digits());
  for (Index corner = 0; corner < corners.digits(); ++corner) {
    points.col(2 * corner) = corners.bits_of(0, corner) * (2 * half - 1);
    points.col(2 * corner + 1) = corners.bits_of(0, corner).array() + (half - 1);
  }
  return points;
}

inline Points every_point(const Grid& grid) {
  const std::int64_t mask = (std::int64_t{1} << grid.bits()) - 1;
  Points points(grid.variables(), Index{1} << (grid.bits() * grid.variables()));
  for (Index variable = 0; variable < points.rows(); ++variable) {
    for (Index i = 0; i < points.cols(); ++i)
      points(variable, i) = (i >> (variable * grid.bits())) & mask;
  }
  return points;
}

/// A quarter of the points are uniform. The others lie at any scale from an anchor: one or two
/// steps along axes or diagonals, which meets the lines and planes through it, or in any direction.
inline Points scattered_points(const Grid& grid, const Points& anchors, Index count,
                               Random& random) {
  const std::int64_t size = std::int64_t{1} << grid.bits();
  const auto any_scale = [&] { return std::int64_t{1} << random_index(grid.bits(), random); };
  Points points(grid.variables(), count);
  for (Index i = 0; i < count; ++i) {
    auto point = points.col(i);
    point = anchors.col(random_index(anchors.cols(), random));
    const Index steps = i % 4;
    if (steps == 0 || steps == 3) {
      const std::int64_t reach = steps == 0 ? size / 2 : any_scale();
      for (std::int64_t& index : point)
        index = (index + random_index(2 * reach, random) - reach) & (size - 1);
      continue;
    }
    for (Index step = 0; step < steps; ++step) {
      const std::int64_t octave = any_scale();
      const std::int64_t length = octave + random_index(octave, random);
      for (std::int64_t& index : point)
        index = (index + (random_index(3, random) - 1) * length) & (size - 1);
    }
  }
  return points;
}

struct Mismatches {
  Points points;          ///< at which the error was large
  Vector<double> errors;  ///< at those points
  double largest = 0;     ///< of the operand's values that were seen
};

/// Compares at `points`, and keeps the `count` worst.
template <Scalar T>
Mismatches compare(const Operand<T>& operand, const TensorTrain<T>& train, const Grid& grid,
                   const Points& points, Index count) {
  constexpr Index batch = 1 << 14;  // bounds the memory of the digits
  Vector<double> errors(points.cols());
  double largest = 0;
  for (Index start = 0; start < points.cols(); start += batch) {
    const Digits digits =
        grid.to_digits(points.middleCols(start, std::min(batch, points.cols() - start)));
    const Vector<T> values = evaluate(operand, digits);
    errors.segment(start, values.size()) = (values - train.evaluate(digits)).cwiseAbs();
    largest = std::max(largest, max_norm(values));
  }
  if (!errors.allFinite()) throw std::domain_error("the operand has NaN or infinite values");
  std::vector<Index> order(points.cols());
  std::iota(order.begin(), order.end(), Index{0});
  count = std::min(count, points.cols());
  std::ranges::partial_sort(order, order.begin() + count, {},
                            [&](Index i) { return std::pair(-errors(i), i); });
  order.resize(count);
  return {points(Eigen::indexing::all, order), errors(order), largest};
}

/// All points that differ from `point` in one bit of one variable.
inline Points neighbours(const Grid& grid, const IntegerVector& point) {
  Points points = point.replicate(1, grid.variables() * grid.bits());
  for (Index i = 0; i < points.cols(); ++i)
    points(i / grid.bits(), i) ^= std::int64_t{1} << (i % grid.bits());
  return points;
}

/// Moves each of the first `climbers` points uphill in the error, one bit at a time.
template <Scalar T>
void climb(const Operand<T>& operand, const TensorTrain<T>& train, const Grid& grid, Index climbers,
           Mismatches& found) {
  constexpr Index most_moves = 6;
  for (Index i = 0; i < std::min(climbers, found.points.cols()); ++i) {
    for (Index move = 0; move < most_moves; ++move) {
      const Mismatches next =
          compare(operand, train, grid, neighbours(grid, found.points.col(i)), 1);
      found.largest = std::max(found.largest, next.largest);
      if (next.errors(0) <= 1.01 * found.errors(i)) break;
      found.points.col(i) = next.points.col(0);
      found.errors(i) = next.errors(0);
    }
  }
}

}  // namespace qttparquet
