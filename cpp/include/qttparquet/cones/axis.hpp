// Interpolation on the integers e ≥ 0, for a function that varies on the scale of e itself.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/cones/lanes.hpp"

namespace qttparquet::cones {

/// The last node. Sums of a few still fit 64 bits.
inline constexpr std::int64_t infinity = std::int64_t{1} << 56;
inline constexpr Index fewest_nodes = 3;
inline constexpr Index most_nodes = 96;

/// Node 0 stands alone, so that a term in δ(e) is exact. The others, up to infinity, carry a
/// rational function with poles at their mirror images -e_j - ½. Its error is proportional to
/// Π_j (e - e_j)/(e + e_j + ½), over the finite nodes.
class Axis {
 public:
  /// They rise from 0 to `infinity`.
  explicit Axis(std::span<const std::int64_t> nodes) : nodes_(nodes.begin(), nodes.end()) {
    using qttparquet::detail::require;
    require(size() >= fewest_nodes && size() <= most_nodes, "an axis has 3 to 96 nodes");
    require(nodes.front() == 0 && nodes.back() == infinity &&
                std::ranges::adjacent_find(nodes, std::greater_equal()) == nodes.end(),
            "the nodes of an axis rise from 0 to infinity");
    residues_.assign(nodes.size(), 1);
    for (Index j = 1; j < size() - 1; ++j) {
      for (Index i = 1; i < size() - 1; ++i) {
        residues_[j] *= (node(j) + node(i) + 0.5) / (i == j ? 1 : node(j) - node(i));
      }
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(nodes_); }
  [[nodiscard]] double node(Index j) const { return nodes_[j]; }
  [[nodiscard]] std::span<const double> nodes() const { return nodes_; }

  /// The weight of each node at four points, which need not be integers.
  QTTPARQUET_MULTIVERSION void weigh(const Lanes& points, Lanes* weights) const {
    // That of node j has the factors of all others: first of those below it, then of those above.
    const Index last = size() - 1;
    const Lanes::Register e = points.all;
    const Lanes::Register zero{};
    Lanes::Register product = e == 0 ? zero : zero + 1;
    weights[0].all = 1 - product;
    for (Index j = 1; j < last; ++j) {
      const Lanes::Register pole = 1 / (e + (nodes_[j] + 0.5));
      weights[j].all = product * pole;
      product *= (e - nodes_[j]) * pole;
    }
    weights[last].all = product;
    product = zero + 1;
    for (Index j = last - 1; j > 0; --j) {
      weights[j].all *= product * residues_[j];
      product *= (e - nodes_[j]) / (e + (nodes_[j] + 0.5));
    }
  }

  /// The same for any number of points, into a matrix with a row for each.
  void weigh(std::span<const double> points, Steps<double> weights, Lanes* scratch) const {
    for (Index first = 0; first < std::ssize(points); first += Lanes::count) {
      const Index count = std::min(Lanes::count, std::ssize(points) - first);
      Lanes some;
      for (Index i = 0; i < count; ++i) some.all[i] = points[first + i];
      weigh(some, scratch);
      for (Index j = 0; j < size(); ++j) {
        for (Index i = 0; i < count; ++i) weights(first + i, j) = scratch[j].all[i];
      }
    }
  }

  [[nodiscard]] Matrix<double> weights(std::span<const double> points) const {
    Matrix<double> matrix(std::ssize(points), size());
    std::vector<Lanes> scratch(size());
    weigh(points, {matrix.data(), size(), 1}, scratch.data());
    return matrix;
  }

 private:
  std::vector<double> nodes_;
  std::vector<double> residues_;
};

/// Nodes that level the error for a function that nears its limit as scale/e beyond `scale`.
inline std::vector<std::int64_t> level_nodes(Index count, double scale) {
  using qttparquet::detail::require;
  require(count >= fewest_nodes && count <= most_nodes, "an axis has 3 to 96 nodes");
  require(scale >= 1 && scale <= 1e12, "the scale of an axis lies from 1 to 1e12");
  std::vector<double> candidates{1};
  while (candidates.back() < static_cast<double>(infinity) / 1024) {
    candidates.push_back(std::floor(1.02 * candidates.back()) + 1);
  }
  const auto factor = [](double e, double node) { return std::abs(e - node) / (e + node + 0.5); };
  std::vector<double> errors(candidates.size());
  std::ranges::transform(candidates, errors.begin(), [&](double e) { return scale / (scale + e); });
  // A node's own factor is left out of its error and marked by the sign, so that it can be undone.
  const auto place = [&](double node, bool is_put) {
    for (std::size_t i = 0; i < errors.size(); ++i) {
      const double own = candidates[i] == node ? -1 : factor(candidates[i], node);
      errors[i] = is_put ? errors[i] * own : errors[i] / own;
    }
  };
  // Each node in turn moves to where the others leave the largest error.
  constexpr int sweeps = 12;
  std::vector<double> finite(count - 2);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (double& node : finite) {
      if (sweep > 0) place(node, false);
      node = candidates[std::ranges::max_element(errors) - errors.begin()];
      place(node, true);
    }
  }
  std::vector<std::int64_t> nodes{0, infinity};
  for (const double node : finite) nodes.push_back(static_cast<std::int64_t>(node));
  std::ranges::sort(nodes);
  return nodes;
}

}  // namespace qttparquet::cones
