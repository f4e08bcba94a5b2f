#include "qttparquet/affine/affine_operand.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using AffineOperandTest = Seeded<T>;
TYPED_TEST_SUITE(AffineOperandTest, Scalars, );

template <Scalar T>
void expect_mapped(const TrainPtr<T>& train, const AffineMap& map, Index bits) {
  const Grid grid(map.a.cols(), bits);
  for (const Boundary boundary : {Boundary::periodic, Boundary::open}) {
    const auto expected = tabulate<T>(grid, [&](const IntegerVector& x) {
      const IntegerVector y = map.a * x + map.b;
      const bool is_inside = y.minCoeff() >= 0 && y.maxCoeff() < Index{1} << train->sites();
      return is_inside || boundary == Boundary::periodic ? value_at(*train, y) : T{0};
    });
    const AffineOperand<T> operand(train, map, bits, boundary);
    expect_values(operand, grid, expected);
    EXPECT_LT(relative_error(tabulate(grid, operand.to_train()), expected), 1e-13);
  }
}

TYPED_TEST(AffineOperandTest, MapsThreeVariables) {
  const AffineMap map{IntegerMatrix{{1, 0, 0}, {0, -1, -1}, {-1, 1, 0}}, IntegerVector{{0, 11, 4}}};
  expect_mapped(this->train(Grid(3, 3), 3), map, 3);
}

TYPED_TEST(AffineOperandTest, TakesNegativeAndOversizedShifts) {
  const auto train = this->train(Grid(2, 4), 3);
  const IntegerMatrix a{{1, 1}, {-1, 1}};
  expect_mapped(train, {a, IntegerVector{{-8, 8}}}, 4);
  expect_mapped(train, {a, IntegerVector{{-21, 19}}}, 4);
  expect_mapped(train, {a, IntegerVector{{1000, 0}}}, 4);
}

TYPED_TEST(AffineOperandTest, ALongerTrainTakesUpTheLastCarry) {
  expect_mapped(this->train(Grid(1, 5), 3),
                {IntegerMatrix{{3, -2}}, IntegerVector::Constant(1, 12)}, 3);
}

TYPED_TEST(AffineOperandTest, RejectsATrainThatDoesNotFit) {
  const AffineMap map{IntegerMatrix::Identity(2, 2), IntegerVector::Zero(2)};
  using Mapped = AffineOperand<TypeParam>;
  EXPECT_THROW(Mapped(this->train(Grid(3, 3), 2), map, 3, Boundary::open), std::invalid_argument);
  EXPECT_THROW(Mapped(this->train(Grid(2, 2), 2), map, 3, Boundary::open), std::invalid_argument);
}

}  // namespace qttparquet::testing
