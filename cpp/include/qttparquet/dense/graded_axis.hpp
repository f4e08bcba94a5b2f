// A function of x ≥ 0 that is smooth in log(x + ½), from its values at a few integers.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// The value at some x is Σ_j weights[j] f(node first + step·j), for j < count.
struct Stencil {
  static constexpr Index most_nodes = 12;
  Index first = 0;
  Index step = 1;
  Index count = 1;
  std::array<double, most_nodes> weights{1};
};

/// Each panel has degree + 1 nodes and shares its ends with its neighbours, so nothing jumps.
class GradedAxis {
 public:
  GradedAxis(std::vector<Index> nodes, Index degree)
      : nodes_(std::move(nodes)), degree_(degree), count_(std::min(degree + 1, size())) {
    detail::require(degree > 0 && degree < Stencil::most_nodes, "the degree is out of range");
    detail::require((nodes_.empty() || nodes_.front() >= 0) &&
                        std::ranges::adjacent_find(nodes_, std::greater_equal{}) == nodes_.end(),
                    "the nodes must rise from zero or above");
    for (const Index node : nodes_) logs_.push_back(std::log(static_cast<double>(node) + 0.5));
    for (Index below = 0; below < size(); below += degree_) {
      const Index first = panel_of(below);
      for (Index j = first; j < first + count_; ++j) {
        double product = 1;
        for (Index l = first; l < first + count_; ++l) product *= l == j ? 1 : logs_[j] - logs_[l];
        scales_.push_back(1 / product);
      }
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(nodes_); }
  [[nodiscard]] Index node(Index i) const { return nodes_[i]; }

  /// From one beyond the last node on, the function is taken to be constant.
  [[nodiscard]] Stencil at(double x) const {
    detail::require(!nodes_.empty(), "an axis without nodes has no values");
    const auto above = std::ranges::upper_bound(nodes_, static_cast<Index>(x));
    const Index below = std::max<Index>(above - nodes_.begin() - 1, 0);
    if (x == static_cast<double>(nodes_[below]) || static_cast<Index>(x) > nodes_.back())
      return {.first = below};
    Stencil stencil{.first = panel_of(below), .count = count_};
    const double t = std::log(x + 0.5);
    // Lagrange's product over all other nodes, as that over the earlier times that over the later
    double earlier = 1;
    double later = 1;
    for (Index j = 0; j < count_; ++j) {
      stencil.weights[j] = earlier * scales_[below / degree_ * count_ + j];
      earlier *= t - logs_[stencil.first + j];
    }
    for (Index j = count_ - 1; j >= 0; --j) {
      stencil.weights[j] *= later;
      later *= t - logs_[stencil.first + j];
    }
    return stencil;
  }

 private:
  /// Its first node. A last panel that would be too short overlaps the one before.
  [[nodiscard]] Index panel_of(Index node) const {
    return std::min(node / degree_ * degree_, size() - count_);
  }

  std::vector<Index> nodes_;
  Index degree_;
  Index count_;
  std::vector<double> logs_;
  std::vector<double> scales_;
};

}  // namespace qttparquet
