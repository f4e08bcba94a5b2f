#include "qttparquet/operands/elementwise_operand.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using ElementwiseOperandTest = Seeded<T>;
TYPED_TEST_SUITE(ElementwiseOperandTest, Scalars, );

TYPED_TEST(ElementwiseOperandTest, AddsAndMultiplies) {
  using T = TypeParam;
  const Grid grid(2, 3);
  const auto a = this->train(grid, 2);
  const auto b = this->train(grid, 3);
  const OperandPtr<T> first = std::make_shared<TrainOperand<T>>(a);
  const OperandPtr<T> second = std::make_shared<TrainOperand<T>>(b);
  const auto product = std::make_shared<ProductOperand<T>>(first, second);
  const SumOperand<T> sum({2, -3}, {first, product});

  const Vector<T> x = tabulate(grid, *a);
  expect_values<T>(sum, grid, 2 * x - 3 * x.cwiseProduct(tabulate(grid, *b)));
  EXPECT_FALSE(sum.is_linear());
  EXPECT_TRUE(SumOperand<T>({1, 1}, {first, second}).is_linear());
}

TYPED_TEST(ElementwiseOperandTest, RejectsOperandsOfOtherShapes) {
  using T = TypeParam;
  const auto operand = [&](Index bits) {
    return std::make_shared<TrainOperand<T>>(this->train(Grid(1, bits), 2));
  };
  EXPECT_THROW(ProductOperand<T>(operand(3), operand(4)), std::invalid_argument);
  EXPECT_THROW(SumOperand<T>({1}, {operand(3), operand(3)}), std::invalid_argument);
}

}  // namespace qttparquet::testing
