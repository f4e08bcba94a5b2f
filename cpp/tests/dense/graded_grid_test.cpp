#include "qttparquet/dense/graded_grid.hpp"

#include <cmath>
#include <span>
#include <stdexcept>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {
namespace {

/// The planes 0 and 3, which have the nodes -2 … 1 and -5 … 1.
GradedGrid two_planes() {
  return {GradedAxis({0, 3}, 1), GradedAxis({0, 1}, 1), {GradedAxis({}, 1), GradedAxis({0, 1}, 1)}};
}

}  // namespace

TEST(GradedAxisTest, IsExactForAPolynomialInTheLogarithm) {
  const GradedAxis axis({0, 1, 2, 3, 6, 11, 20, 50}, 3);
  const auto cubic = [](Index x) { return std::pow(std::log(static_cast<double>(x) + 0.5), 3); };
  for (Index x = 0; x < 60; ++x) {
    const Stencil stencil = axis.at(static_cast<double>(x));
    double sum = 0;
    for (Index j = 0; j < stencil.count; ++j)
      sum += stencil.weights.at(j) * cubic(axis.node(stencil.first + j));
    EXPECT_NEAR(sum, cubic(std::min<Index>(x, 50)), 1e-11);
  }
}

TEST(GradedGridTest, ReturnsItsEntriesAtItsNodes) {
  const GradedGrid grid = two_planes();
  std::vector<double> blocks;
  const auto entry = [](Index n, Index k, Index m) {
    return static_cast<double>(100 * m + 10 * n + k);
  };
  for (const Index m : {0, 3}) {
    for (Index n = -2 - m; n < 2; ++n)
      for (Index k = -2 - m; k < 2; ++k) blocks.push_back(entry(n, k, m));
  }
  for (const Index m : {0, 3}) {
    for (Index n = -2 - m; n < 2; ++n) {
      for (Index k = -2 - m; k < 2; ++k)
        EXPECT_EQ(grid.value<double>(blocks, n, k, m), entry(n, k, m));
    }
  }
}

TEST(GradedGridTest, RefusesWhatItDoesNotHold) {
  const GradedGrid grid = two_planes();
  const auto ignore = [](Index /*node*/, double /*weight*/) {};
  EXPECT_THROW(GradedAxis({2, 1}, 1), std::invalid_argument);
  EXPECT_THROW(grid.for_each_share(0, 4, ignore), std::invalid_argument);
  EXPECT_THROW(grid.for_each_share(-1, 1, ignore), std::invalid_argument);  // no inner nodes at 0
  EXPECT_THROW(static_cast<void>(grid.value<double>({}, 0, 0, 0)), std::invalid_argument);
}

}  // namespace qttparquet::testing
