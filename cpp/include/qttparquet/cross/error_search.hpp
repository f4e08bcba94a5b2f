// The search for the points at which a train is furthest from an operand.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/linalg/random.hpp"
#include "qttparquet/operands/operand.hpp"
#include "qttparquet/train/grid.hpp"

namespace qttparquet {

/// The corners of the grid and the points around its middle, where features are most often put.
inline Points landmarks(const Grid& grid) {
  const Grid corners(grid.variables(), 1);
  const std::int64_t half = std::int64_t{1} << (grid.bits() - 1);
  Points points(grid.variables(), 2 * corners.digits());
  for (Index corner = 0; corner < corners.digits(); ++corner) {
    const IntegerVector is_upper = corners.bits_of(0, corner);
    for (Index variable = 0; variable < points.rows(); ++variable) {
      points(variable, 2 * corner) = is_upper(variable) * (2 * half - 1);
      points(variable, 2 * corner + 1) = is_upper(variable) + half - 1;
    }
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
  const Points starts = copy_of(anchors.transpose());
  Points by_rows(count, grid.variables());
  for (Index i = 0; i < count; ++i) {
    const std::span<std::int64_t> point = row_of(by_rows, i);
    std::copy_n(&starts(random_index(starts.rows(), random), 0), point.size(), point.data());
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
  return copy_of(by_rows.transpose());
}

struct Mismatches {
  Points points;          ///< at which the error was large
  Vector<double> errors;  ///< at those points
  double largest = 0;     ///< of the operand's values that were seen
};

inline Mismatches worst_of(const Points& points, const Vector<double>& errors, Index count) {
  std::vector<Index> order(points.cols());
  std::iota(order.begin(), order.end(), Index{0});
  std::partial_sort(order.begin(), order.begin() + count, order.end(), [&](Index i, Index j) {
    return errors(i) != errors(j) ? errors(i) > errors(j) : i < j;
  });
  order.resize(count);
  Mismatches worst{columns_at(points, order), Vector<double>(count)};
  for (Index i = 0; i < count; ++i) worst.errors(i) = errors(order[i]);
  return worst;
}

/// Compares at `points`, and keeps the `count` worst.
template <Scalar T>
Mismatches compare(const Operand<T>& operand, const TensorTrain<T>& train, const Grid& grid,
                   const Points& points, Index count) {
  constexpr Index batch = 1 << 14;  // bounds the memory of the digits
  Vector<double> errors(points.cols());
  double largest = 0;
  for (Index start = 0; start < points.cols(); start += batch) {
    const Digits digits =
        grid.to_digits(copy_of(points.middleCols(start, std::min(batch, points.cols() - start))));
    const Vector<T> values = evaluate(operand, digits);
    const Vector<T> found = train.evaluate(digits);
    for (Index i = 0; i < values.size(); ++i) errors(start + i) = std::abs(values(i) - found(i));
    largest = std::max(largest, max_norm(values));
  }
  if (!std::isfinite(max_norm(errors)))
    throw std::domain_error("the operand has NaN or infinite values");
  Mismatches worst = worst_of(points, errors, std::min(count, points.cols()));
  worst.largest = largest;
  return worst;
}

/// All points that differ from one of `points` in one bit of one variable.
inline Points neighbours(const Grid& grid, const Points& points, Index which) {
  Points near = columns_at(points, std::vector(grid.variables() * grid.bits(), which));
  for (Index i = 0; i < near.cols(); ++i)
    near(i / grid.bits(), i) ^= std::int64_t{1} << (i % grid.bits());
  return near;
}

/// Moves each of the first `climbers` points uphill in the error, one bit at a time.
template <Scalar T>
void climb(const Operand<T>& operand, const TensorTrain<T>& train, const Grid& grid, Index climbers,
           Mismatches& found) {
  constexpr Index most_moves = 6;      // the error has nearly stopped rising by then
  constexpr double least_rise = 1.01;  // so that no move is spent on round-off
  for (Index i = 0; i < std::min(climbers, found.points.cols()); ++i) {
    for (Index move = 0; move < most_moves; ++move) {
      const Mismatches next = compare(operand, train, grid, neighbours(grid, found.points, i), 1);
      found.largest = std::max(found.largest, next.largest);
      if (next.errors(0) <= least_rise * found.errors(i)) break;
      copy_into(found.points.middleCols(i, 1), next.points);
      found.errors(i) = next.errors(0);
    }
  }
}

}  // namespace qttparquet
