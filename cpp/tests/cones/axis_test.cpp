#include "qttparquet/cones/axis.hpp"

#include <cmath>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {
namespace {

double largest_error_on(Index count) {
  const cones::Axis axis(cones::level_nodes(count, 100));
  const auto f = [](double e) { return (e == 0 ? 5 : 0) + 1 / (e + 1) + 100 / (e + 100); };
  std::vector<double> points;
  for (Index e = 0; e < 1'000'000'000'000; e += e / 10 + 1)
    points.push_back(static_cast<double>(e));
  const Matrix<double> weights = axis.weights(points);
  double largest = 0;
  for (Index i = 0; i < weights.rows(); ++i) {
    double value = 0;
    for (Index j = 0; j < count; ++j) value += weights(i, j) * f(axis.node(j));
    largest = std::max(largest, std::abs(value - f(points[i])));
  }
  return largest;
}

}  // namespace

TEST(ConesAxis, ConvergesOnAllScalesAndHoldsADelta) {
  EXPECT_LT(largest_error_on(12), 1e-3);
  EXPECT_LT(largest_error_on(24), 1e-6);
  EXPECT_LT(largest_error_on(48), 1e-10);
}

TEST(ConesAxis, RefusesNodesThatDoNotRiseToInfinity) {
  using Nodes = std::vector<std::int64_t>;
  EXPECT_THROW(cones::Axis(Nodes{0, 1, 2}), std::invalid_argument);
  EXPECT_THROW(cones::Axis(Nodes{0, 2, 2, cones::infinity}), std::invalid_argument);
  EXPECT_THROW(cones::level_nodes(2, 1), std::invalid_argument);
}

}  // namespace qttparquet::testing
