#include "qttparquet/cones/sum_rules.hpp"

#include <numbers>

#include "testing.hpp"

namespace qttparquet::testing {

TEST(ConesSumRules, SumToInfinity) {
  double total = 0;
  for (const cones::Term& term : cones::SumRules(24, 10, 0.15).to_infinity()) {
    total += term.weight / ((term.from_first + 1) * (term.from_first + 1));
  }
  EXPECT_NEAR(total, std::numbers::pi * std::numbers::pi / 6, 1e-9);
}

TEST(ConesSumRules, SumBetweenTwoEndsOfAnyLength) {
  const auto f = [](double first, double last) {
    return (last == 0 ? 1 : 0) + 1 / ((first + 1) * (first + 4)) + 1 / ((last + 2) * (last + 9));
  };
  const cones::SumRules rules(20, 10, 0.15);
  for (const int length : {0, 1, 2, 7, 40, 41, 42, 511, 514, 100'000}) {
    double expected = 0;
    for (int j = 0; j < length; ++j) expected += f(j, length - 1 - j);
    double found = 0;
    for (const cones::Term& term : cones::SumRules::mirrored(rules.lower_half(length))) {
      found += term.weight * f(term.from_first, term.from_last);
    }
    EXPECT_NEAR(found, expected, 1e-8) << length;
  }
}

}  // namespace qttparquet::testing
