#include "qttparquet/cones/product.hpp"

#include <array>
#include <cmath>
#include <functional>
#include <vector>

#include "qttparquet/cones/values.hpp"
#include "testing.hpp"

namespace qttparquet::testing {
namespace {

using cones::Numbers;
/// Of x, y and h.
using OfFrequencies = std::function<Complex(double, double, double)>;

constexpr Index cone_nodes = 15;
constexpr double cone_scale = 2;

/// It has kinks and δ on all seven planes, and is not symmetric in x and y.
OfFrequencies kinked(double width, Numbers numbers) {
  return [=](double x, double y, double h) {
    const auto g = [&](double e) { return 1 / (std::abs(e) + width); };
    const auto odd = [&](double e) { return std::copysign(g(e), e); };
    const double even = 1 + g(x - h) * g(y - h) + g(x + h) * g(y + h) + g(x - h) * g(x + h) +
                        g(2 * h) + g(x - y) + (x == -y ? 0.3 : 0);
    const double other =
        numbers == Numbers::conjugated
            ? odd(x - h) + odd(x + h) + odd(y + h) * g(x - y) + odd(y - h) * g(x - y)
            : g(x + y) - g(y - h) * g(y + h);
    return Complex(even, other);
  };
}

/// With x ≤ x', as doubles that lose the small coordinates beside an infinite one.
std::vector<Complex> at_nodes(const cones::Axis& axis, const OfFrequencies& f) {
  std::vector<Complex> values;
  for (int cone = 0; cone < 4; ++cone) {
    for (Index i = 0; i < cone_nodes * cone_nodes * cone_nodes; ++i) {
      const auto e = [&](Index j) { return std::min(axis.node(j % cone_nodes), 1e12); };
      const std::array at{e(i / cone_nodes / cone_nodes), e(i / cone_nodes), e(i)};
      const double total = at[0] + at[1] + at[2] + 1;
      std::array stu{total - at[0], total - at[1], total - at[2]};
      if (cone != cones::centre) {
        stu = at;
        stu.at(cone) += total;
      }
      values.push_back(f((stu[2] - stu[1]) / 2, (stu[2] + stu[1]) / 2, stu[0] / 2));
    }
  }
  return values;
}

Complex plain_sum(double h, const std::function<Complex(double)>& f) {
  constexpr int reach = 4000;
  Complex total = 0;
  for (int k = -reach; k < reach; ++k) {
    const double y = k + 0.5 - (h - std::floor(h));
    total += f(y) / ((std::abs(y - h) + cone_scale) * (std::abs(y + h) + cone_scale));
  }
  return total + (f(reach) + f(-reach)) / (reach + cone_scale);
}

}  // namespace

class ConesProduct : public ::testing::TestWithParam<Numbers> {
 protected:
  /// f(outer, y), as the two arrays of a factor.
  struct Sampled {
    OfFrequencies f;
    std::vector<Complex> y_smaller;
    std::vector<Complex> y_larger;

    [[nodiscard]] cones::Factor factor() const { return {y_smaller, y_larger}; }
  };

  [[nodiscard]] static cones::Axis axis() {
    return cones::Axis(cones::level_nodes(cone_nodes, cone_scale));
  }
  [[nodiscard]] static cones::LoopSums sums() {
    return {axis(), cones::SumRules(cone_nodes, cone_scale, 0.15), cone_scale};
  }
  /// It has the sign of two propagators.
  [[nodiscard]] static Sampled sampled(double width) {
    const OfFrequencies f = [g = kinked(width, GetParam())](double x, double y, double h) {
      return std::abs(y) > h ? g(x, y, h) : -g(x, y, h);
    };
    const auto swapped = [&](double x, double y, double h) { return f(y, x, h); };
    return {f, at_nodes(axis(), swapped), at_nodes(axis(), f)};
  }
};

TEST_P(ConesProduct, EqualsThePlainSumInEveryCone) {
  const Sampled left = sampled(1.3);
  const Sampled right = sampled(2);
  std::vector<double> reals;
  for (const Complex value : sums().product(left.factor(), right.factor(), GetParam())) {
    reals.insert(reals.end(), {value.real(), value.imag()});
  }
  const std::vector<std::array<std::int64_t, 3>> points{
      {0, 0, 1}, {0, 3, 0}, {5, 0, 0},  {2, 2, 7},  {2, 9, 2},   {5, 3, 5},   {9, 7, 3},
      {9, 1, 5}, {9, 5, 1}, {20, 3, 8}, {20, 8, 3}, {7, 20, 88}, {30, 41, 22}};
  for (const auto& stu : points) {
    const auto h = static_cast<double>(stu[0]) / 2;
    const auto a = static_cast<double>(stu[2] - stu[1]) / 2;
    const auto b = static_cast<double>(stu[2] + stu[1]) / 2;
    const Complex expected = plain_sum(h, [&](double y) {
      const Complex l = left.f(a, y, h);
      const Complex r = right.f(b, y, h);
      return GetParam() == Numbers::two_reals ? Complex(l.real() * r.real(), l.imag() * r.imag())
                                              : l * r;
    });
    const std::vector<double> found =
        cones::evaluate(axis(), reals, std::array{cones::place_of(stu)});
    EXPECT_LT(std::abs(Complex(found[0], found[1]) - expected), 1e-4) << stu[0] << ' ' << stu[1];
  }
}

TEST_P(ConesProduct, SumsOneFactorOnBothSidesOfItsKink) {
  const Sampled factor = sampled(1.3);
  const std::vector<Complex> found = sums().sum(factor.factor(), GetParam());
  for (Index i = 0; i < 25; ++i) {
    const double first = axis().node(i / 5);
    const double second = axis().node(i % 5);
    const auto expected = [&](double x, double h) {
      return (2 * h + cone_scale) * plain_sum(h, [&](double y) { return factor.f(x, y, h); });
    };
    const Index at = i / 5 * cone_nodes + i % 5;
    EXPECT_LT(std::abs(found[at] - expected(first / 2 + second + 0.5, first / 2)), 1e-3);
    const Complex inside = expected((first - second) / 2, (first + second + 1) / 2);
    EXPECT_LT(std::abs(found[cone_nodes * cone_nodes + at] - inside), 1e-3);
  }
}

TEST_P(ConesProduct, DoesNotDependOnTheNumberOfCores) {
  const Sampled factor = sampled(2);
  const cones::LoopSums loops = sums();
  const auto alone = loops.product(factor.factor(), factor.factor(), GetParam());
  Team team(3);
  const Team::Member member(&team);
  EXPECT_EQ(loops.product(factor.factor(), factor.factor(), GetParam()), alone);
  EXPECT_THROW(static_cast<void>(loops.sum({}, GetParam())), std::invalid_argument);
}

/// With one entry in each factor, a product of matrices is one of numbers. The factor i makes an
/// entry whose parities are opposite out of one that the mirror conjugates.
TEST(ConesMatrices, MultiplyEntryByEntry) {
  constexpr Index nodes = 5;
  constexpr Index size = 4 * nodes * nodes * nodes;
  const cones::LoopSums sums(cones::Axis(cones::level_nodes(nodes, cone_scale)),
                             cones::SumRules(nodes, cone_scale, 0.15), cone_scale);
  for (const std::vector<int>& parities : {std::vector{1, -1}, {1, 1, -1}, {-1, 1, 1, -1, 1}}) {
    const Index rows = std::ssize(parities);
    const auto phase = [&](Index entry) {
      return parities[entry / rows] == parities[entry % rows] ? Complex(1) : Complex(0, 1);
    };
    // The two halves of the left factor and of the right one, without and with those phases.
    std::array<std::vector<Complex>, 4> plain;
    std::array<std::vector<Complex>, 4> turned;
    for (Index i = 0; i < 4 * size * rows * rows; ++i) {
      plain.at(i % 4).push_back(std::polar(1.0, static_cast<double>(i * i % 101)));
      turned.at(i % 4).push_back(plain.at(i % 4).back() * phase(i / 4 / size));
    }
    const auto entry_of = [&](Index first, Index entry) {
      return cones::Factor{std::span(plain.at(first)).subspan(entry * size, size),
                           std::span(plain.at(first + 1)).subspan(entry * size, size)};
    };
    std::vector<Complex> missed =
        sums.product({turned[0], turned[1]}, {turned[2], turned[3]}, Numbers::conjugated, parities);
    for (Index i = 0; i < rows * rows * rows; ++i) {
      const Index left = i / rows / rows * rows + i % rows;
      const Index right = i % (rows * rows);
      const auto term = sums.product(entry_of(0, left), entry_of(2, right), Numbers::conjugated);
      for (Index j = 0; j < size; ++j) {
        missed[i / rows * size + j] -= phase(left) * phase(right) * term[j];
      }
    }
    for (const Complex value : missed) ASSERT_LT(std::abs(value), 1e-10) << rows;
  }
}

INSTANTIATE_TEST_SUITE_P(, ConesProduct,
                         ::testing::Values(Numbers::two_reals, Numbers::even, Numbers::conjugated));

}  // namespace qttparquet::testing
