// A function of three integers, kept as the parts that remain when some of them grow large:
//   f(n, k, m) = constant + line(m) + rows(m, n) + columns(m, k) + block(m, n, k)
// Each part is zero beyond its array. In the plane m, n and k are centred on -(m + 1)/2.
#pragma once

#include <complex>
#include <concepts>
#include <cstdlib>
#include <span>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// The planes |m| < reach, each with the indices |2n + m + 1| < size.
/// An odd plane has one index fewer than `size`, and its last position holds zero.
struct CentredGrid {
  Index size;
  Index reach;
  bool is_half;  ///< only m ≥ 0 is kept, and f(-n-1, -k-1, -m) is the conjugate of f(n, k, m)

  [[nodiscard]] Index first_plane() const { return is_half ? 0 : 1 - reach; }
  [[nodiscard]] Index planes() const { return reach - first_plane(); }
  [[nodiscard]] Index first_index(Index m) const { return -size / 2 - (m >> 1); }
  [[nodiscard]] Index width(Index m) const { return size - (m & 1); }
};

/// A view of arrays that someone else owns. Rows, columns and block may be empty, for zero.
template <Scalar T>
struct Asymptotic {
  CentredGrid grid;
  T constant;
  std::span<const T> line;  ///< with m = 0 in its middle, and never halved
  std::span<const T> rows;
  std::span<const T> columns;
  std::span<const T> block;

  void check() const {
    const auto count = static_cast<std::size_t>(grid.planes() * grid.size);
    detail::require(grid.size > 0 && grid.size % 2 == 0 && grid.reach > 0,
                    "the grid needs an even size, and a plane");
    detail::require(rows.size() == columns.size() && (rows.empty() || rows.size() == count) &&
                        (block.empty() || block.size() == count * grid.size),
                    "the parts do not fit their grid");
  }

  [[nodiscard]] T operator()(Index n, Index k, Index m) const {
    const Index position = m + std::ssize(line) / 2;
    const T far =
        position >= 0 && position < std::ssize(line) ? constant + line[position] : constant;
    if (std::abs(m) >= grid.reach) return far;
    if (m >= 0 || !grid.is_half) return far + near(n, k, m);
    const T image = near(-n - 1, -k - 1, -m);
    if constexpr (std::same_as<T, Complex>) return far + std::conj(image);
    return far + image;
  }

 private:
  [[nodiscard]] T near(Index n, Index k, Index m) const {
    const Index row = n - grid.first_index(m);
    const Index column = k - grid.first_index(m);
    const Index plane = (m - grid.first_plane()) * grid.size;
    const bool has_row = row >= 0 && row < grid.width(m);
    const bool has_column = column >= 0 && column < grid.width(m);
    T value{};
    if (has_row && !rows.empty()) value += rows[plane + row];
    if (has_column && !columns.empty()) value += columns[plane + column];
    if (has_row && has_column && !block.empty()) value += block[(plane + row) * grid.size + column];
    return value;
  }
};

}  // namespace qttparquet
