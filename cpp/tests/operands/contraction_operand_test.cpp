#include "qttparquet/operands/contraction_operand.hpp"

#include "qttparquet/train/contraction_pattern.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using ContractionOperandTest = Seeded<T>;
TYPED_TEST_SUITE(ContractionOperandTest, Scalars, );

TYPED_TEST(ContractionOperandTest, MultipliesStacksOfMatrices) {
  using T = TypeParam;
  const Grid grid(3, 3);
  const auto a = this->train(grid, 2);
  const auto b = this->train(grid, 3);
  const auto expected = tabulate<T>(grid, [&](const IntegerVector& x) {
    T sum = 0;
    for (Index k = 0; k < 8; ++k) {
      sum += value_at(*a, IntegerVector{{x(0), k, x(2)}}) *
             value_at(*b, IntegerVector{{k, x(1), x(2)}});
    }
    return sum;
  });
  expect_values(ContractionOperand<T>(ContractionPattern("xkz,kyz->xyz")(a, b, 3)), grid, expected);
}

TYPED_TEST(ContractionOperandTest, SumsAVariableOfOneFactorAlone) {
  using T = TypeParam;
  const auto a = this->train(Grid(1, 3), 2);
  const auto b = this->train(Grid(2, 3), 3);
  const auto expected = tabulate<T>(Grid(1, 3), [&](const IntegerVector& x) {
    T sum = 0;
    for (Index k = 0; k < 8; ++k) sum += value_at(*b, IntegerVector{{k, x(0)}});
    return value_at(*a, x) * sum;
  });
  expect_values(ContractionOperand<T>(ContractionPattern("x,kx->x")(a, b, 3)), Grid(1, 3),
                expected);
}

TYPED_TEST(ContractionOperandTest, RejectsBadPatterns) {
  for (const char* notation :
       {"", "xy->x", "x,y", "x,y->z", "x,y->xx", "x,->x", "x,y->", "x,Y->x"}) {
    EXPECT_THROW(ContractionPattern{notation}, std::invalid_argument) << notation;
  }
  const auto train = this->train(Grid(2, 3), 2);
  EXPECT_THROW((void)ContractionPattern("x,xy->y")(train, train, 3), std::invalid_argument);
}

}  // namespace qttparquet::testing
