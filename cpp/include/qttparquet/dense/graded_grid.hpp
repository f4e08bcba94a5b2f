// Functions of (n, m) or (n, k, m), for m ≥ 0, that are smooth on a log scale but for kinks at
// n, k = -½ and -m-½. They are kept on a few planes of m, at a few distances from each kink.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/dense/graded_axis.hpp"

namespace qttparquet {

/// The nodes of a plane run with n: outer ones up to the lower kink, inner ones from there to the
/// middle and on to the upper kink, and outer ones again. An odd plane has its middle only once.
class GradedGrid {
 public:
  /// Each plane has an inner axis, which ends at its middle.
  GradedGrid(GradedAxis planes, GradedAxis outer, std::vector<GradedAxis> inner)
      : planes_(std::move(planes)), outer_(std::move(outer)), inner_(std::move(inner)) {
    detail::require(planes_.size() > 0 && outer_.size() > 0 && planes_.size() == std::ssize(inner_),
                    "the grid needs planes, outer nodes, and an inner axis for each plane");
    for (Index plane = 0; plane < planes_.size(); ++plane) {
      const Index m = planes_.node(plane);
      const Index count = inner_[plane].size();
      detail::require(count == 0 ? m == 0 : inner_[plane].node(count - 1) == (m - 1) >> 1,
                      "an inner axis must end at the middle of its plane");
      const Index width = 2 * (outer_.size() + count) - (m & 1);
      row_starts_.push_back(row_starts_.back() + width);
      block_starts_.push_back(block_starts_.back() + width * width);
    }
  }

  /// Calls `visit(node, weight)` for the terms of f(n, m). Nodes are counted through all planes.
  template <class Visit>
  void for_each_share(Index n, Index m, Visit visit) const {
    const Stencil across = planes_at(m);
    const Path path = path_through(n, m, across);
    for (Index p = 0; p < across.count; ++p) {
      const Stencil row = on_plane(path, across.first + p);
      for (Index i = 0; i < row.count; ++i) {
        visit(row_starts_[across.first + p] + row.first + row.step * i,
              across.weights[p] * row.weights[i]);
      }
    }
  }

  /// f(n, k, m), from a square matrix for each plane.
  template <Scalar T>
  [[nodiscard]] T value(std::span<const T> blocks, Index n, Index k, Index m) const {
    detail::require(std::ssize(blocks) == block_starts_.back(), "the blocks do not fit their grid");
    const Stencil across = planes_at(m);
    const Path row_path = path_through(n, m, across);
    const Path column_path = path_through(k, m, across);
    T total{};
    for (Index p = 0; p < across.count; ++p) {
      const Index plane = across.first + p;
      const Stencil row = on_plane(row_path, plane);
      const Stencil column = on_plane(column_path, plane);
      for (Index i = 0; i < row.count; ++i) {
        const Index first =
            block_starts_[plane] + (row.first + row.step * i) * width(plane) + column.first;
        T sum{};
        for (Index j = 0; j < column.count; ++j)
          sum += column.weights[j] * blocks[first + column.step * j];
        total += across.weights[p] * row.weights[i] * sum;
      }
    }
    return total;
  }

 private:
  /// A line across the planes, along which a function is smooth.
  struct Path {
    bool is_upper;
    bool is_inner;
    double distance;  ///< from the nearer kink, on the plane 0
    double slope;
    Stencil outer;
  };

  [[nodiscard]] Index width(Index plane) const {
    return row_starts_[plane + 1] - row_starts_[plane];
  }

  [[nodiscard]] Stencil planes_at(Index m) const {
    detail::require(m >= planes_.node(0) && m <= planes_.node(planes_.size() - 1),
                    "m lies beyond the planes");
    return planes_.at(static_cast<double>(m));
  }

  /// It keeps its distance from a kink, or near the middle its ratio of the two distances.
  [[nodiscard]] Path path_through(Index n, Index m, const Stencil& across) const {
    const bool is_upper = 2 * n + m + 1 >= 0;
    const Index folded = is_upper ? n : -n - m - 1;
    if (folded >= 0) return {is_upper, false, 0, 0, outer_.at(static_cast<double>(folded))};
    const Index distance = -1 - folded;
    if (2 * distance < planes_.node(across.first))
      return {is_upper, true, static_cast<double>(distance), 0, {}};
    const double slope = (static_cast<double>(distance) + 0.5) / static_cast<double>(m);
    return {is_upper, true, -0.5, slope, {}};
  }

  [[nodiscard]] Stencil on_plane(const Path& path, Index plane) const {
    const double distance = path.distance + path.slope * static_cast<double>(planes_.node(plane));
    Stencil stencil = path.is_inner ? inner_[plane].at(distance) : path.outer;
    const Index from_below =
        path.is_inner ? outer_.size() + stencil.first : outer_.size() - 1 - stencil.first;
    stencil.first = path.is_upper ? width(plane) - 1 - from_below : from_below;
    stencil.step = path.is_upper == path.is_inner ? -1 : 1;
    return stencil;
  }

  GradedAxis planes_;
  GradedAxis outer_;
  std::vector<GradedAxis> inner_;
  std::vector<Index> row_starts_{0};
  std::vector<Index> block_starts_{0};
};

}  // namespace qttparquet
