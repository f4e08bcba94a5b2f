// A sum of asymptotic functions at affinely mapped indices, on a whole grid.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <concepts>
#include <span>

#include "qttparquet/dense/asymptotic.hpp"
#include "qttparquet/threads/interrupt.hpp"

namespace qttparquet {

using Triple = std::array<Index, 3>;

/// weight · source(matrix · (n, k, m) + shift)
template <Scalar T>
struct MappedTerm {
  double weight;
  Asymptotic<T> source;
  std::array<Triple, 3> matrix;
  Triple shift;
};

namespace detail {

/// An index along one row of the result: start + step · j.
struct Ramp {
  Index start;
  Index step;

  [[nodiscard]] Index operator[](Index j) const { return start + step * j; }
  [[nodiscard]] Ramp times(Index sign) const { return {sign * start, sign * step}; }
};

/// Some of the j. Finding them beforehand leaves the loops without a branch.
struct Stretch {
  Index begin;
  Index end;

  /// The part in which low ≤ ramp ≤ high.
  [[nodiscard]] Stretch where(Ramp ramp, Index low, Index high) const {
    if (ramp.step < 0) return where(ramp.times(-1), -high, -low);
    if (ramp.step == 0) return low <= ramp.start && ramp.start <= high ? *this : Stretch{0, 0};
    const auto steps_below = [&](Index bound) {
      return bound <= ramp.start ? 0 : (bound - ramp.start + ramp.step - 1) / ramp.step;
    };
    return {std::max(begin, steps_below(low)), std::min(end, steps_below(high + 1))};
  }
};

/// Adds the rows, columns and block. x and y are 2n + m + 1 and 2k + m + 1 of the source.
template <bool is_image, Scalar T>
void add_near(std::span<T> values, const Asymptotic<T>& source, double weight, Ramp x, Ramp y,
              Ramp m) {
  const Index size = source.grid.size;
  const Index first = source.grid.first_plane();
  const auto add = [&](Stretch stretch, std::span<const T> part, const auto& position) {
    if (part.empty()) return;
    for (Index j = stretch.begin; j < stretch.end; ++j) {
      const T entry = part[position(j)];
      if constexpr (is_image && std::same_as<T, Complex>) {
        values[j] += weight * std::conj(entry);
      } else {
        values[j] += weight * entry;
      }
    }
  };
  const auto on_axis = [&](Index doubled) { return (doubled + size - 1) >> 1; };
  const auto row = [&](Index j) { return (m[j] - first) * size + on_axis(x[j]); };
  const Stretch planes =
      Stretch{0, std::ssize(values)}.where(m, is_image ? 1 : first, source.grid.reach - 1);
  const Stretch rows = planes.where(x, 1 - size, size - 1);
  add(rows, source.rows, row);
  add(planes.where(y, 1 - size, size - 1), source.columns,
      [&](Index j) { return (m[j] - first) * size + on_axis(y[j]); });
  add(rows.where(y, 1 - size, size - 1), source.block,
      [&](Index j) { return row(j) * size + on_axis(y[j]); });
}

/// To the row that begins at `corner`, along which k grows.
template <Scalar T>
void add_term(std::span<T> values, const MappedTerm<T>& term, const Triple& corner) {
  const auto ramp = [&](std::size_t i) {
    const Triple& factors = term.matrix.at(i);
    return Ramp{
        term.shift.at(i) + factors[0] * corner[0] + factors[1] * corner[1] + factors[2] * corner[2],
        factors[1]};
  };
  const Asymptotic<T> source = term.source;  // copies, which no write to the values can alias
  const double weight = term.weight;
  if (source.constant != T{}) {
    for (T& value : values) value += weight * source.constant;
  }
  const Ramp m = ramp(2);
  const Ramp on_line{m.start + std::ssize(source.line) / 2, m.step};
  const Stretch line =
      Stretch{0, std::ssize(values)}.where(on_line, 0, std::ssize(source.line) - 1);
  for (Index j = line.begin; j < line.end; ++j) values[j] += weight * source.line[on_line[j]];

  const auto doubled = [&](Ramp n) { return Ramp{2 * n.start + m.start + 1, 2 * n.step + m.step}; };
  const Ramp x = doubled(ramp(0));
  const Ramp y = doubled(ramp(1));
  add_near<false>(values, source, weight, x, y, m);
  if (source.grid.is_half)
    add_near<true>(values, source, weight, x.times(-1), y.times(-1), m.times(-1));
}

}  // namespace detail

/// Fills a block on `grid` with the sum. Row by row, so that it goes to memory only once.
template <Scalar T>
void gather(std::span<const MappedTerm<T>> terms, const CentredGrid& grid, std::span<T> block) {
  detail::require(std::ssize(block) == grid.planes() * grid.size * grid.size,
                  "the block does not fit its grid");
  for (const MappedTerm<T>& term : terms) term.source.check();
  const Index lowest = grid.first_index(grid.reach - 1);
  const Index end = grid.first_index(grid.first_plane()) + grid.size;
  // A row reads each entry from another plane. That of the next m at the same n reads their
  // neighbours, which are then in the cache; so m runs innermost.
  for (Index n = lowest; n < end; ++n) {
    InterruptScope::poll();
    for (Index m = grid.first_plane(); m < grid.reach; ++m) {
      const Index first = grid.first_index(m);
      const Index row = n - first;
      if (row < 0 || row >= grid.size) continue;
      const Index start = ((m - grid.first_plane()) * grid.size + row) * grid.size;
      const std::span<T> values = block.subspan(start, grid.size);
      std::ranges::fill(values, T{});
      if (row == grid.width(m)) continue;
      for (const MappedTerm<T>& term : terms) {
        detail::add_term(values.first(grid.width(m)), term, {n, first, m});
      }
    }
  }
}

}  // namespace qttparquet
