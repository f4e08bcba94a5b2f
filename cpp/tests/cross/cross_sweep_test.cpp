#include "qttparquet/cross/cross_sweep.hpp"

#include "qttparquet/operands/elementwise_operand.hpp"
#include "qttparquet/operands/function_operand.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using CrossSweepTest = Seeded<T>;
TYPED_TEST_SUITE(CrossSweepTest, Scalars, );

TYPED_TEST(CrossSweepTest, FindsTheTrueRankOfASumInBothDirections) {
  using T = TypeParam;
  const Grid grid(2, 5);
  const auto train = this->train(grid, 3);
  const OperandPtr<T> once = std::make_shared<TrainOperand<T>>(train);
  const SumOperand<T> twice({1, 1}, {once, once});
  for (const bool denoise : {false, true}) {
    CrossSweep sweep(grid.shape());
    for (int direction = 0; direction < 2; ++direction) {
      const auto result = sweep(twice, Digits(), {.threshold = 1e-10, .denoise = denoise});
      EXPECT_EQ(result.train.bond_dims(), train->bond_dims());
      EXPECT_LT(relative_error<T>(tabulate(grid, result.train), 2 * tabulate(grid, *train)), 1e-12);
      EXPECT_FALSE(result.saturated);
    }
  }
}

TYPED_TEST(CrossSweepTest, SaysWhenItHadTooFewColumns) {
  const Grid grid(2, 5);
  const auto train = this->train(grid, 12);
  const TrainOperand<TypeParam> operand(train);
  const SweepOptions options{.threshold = 1e-9, .min_extra_columns = 4};
  CrossSweep sweep(grid.shape());
  auto result = sweep(operand, Digits(), options);
  EXPECT_TRUE(result.saturated);
  for (int pass = 0; pass < 8 && result.saturated; ++pass)
    result = sweep(operand, Digits(), options);
  EXPECT_LT(relative_error(tabulate(grid, result.train), tabulate(grid, *train)), 1e-11);
}

TYPED_TEST(CrossSweepTest, KeepsToTheCapAndReportsItsError) {
  const Grid grid(2, 4);
  const TrainOperand<TypeParam> operand(this->train(grid, 4));
  const auto result =
      CrossSweep(grid.shape())(operand, Digits(), {.threshold = 1e-9, .max_rank = 2});
  EXPECT_EQ(result.train.bond_dims(), (std::vector<Index>{2, 2, 2}));
  EXPECT_GT(result.error, 1e-2);
}

TEST(CrossSweep, FindsASeededSpikeInAHugeGrid) {
  const Grid grid(3, 40);
  const Points spike{{123456789012}, {5}, {987654321098}};
  const FunctionOperand<double> operand(
      [&](const Points& x) {
        return Vector<double>(
            (x.array() == spike.replicate(1, x.cols()).array()).colwise().all().cast<double>());
      },
      grid);
  const auto result = CrossSweep(grid.shape())(operand, grid.to_digits(spike), {.threshold = 1e-9});
  EXPECT_EQ(result.train.evaluate(grid.to_digits(spike))(0), 1);
  EXPECT_EQ(result.train.evaluate(grid.to_digits(spike.array() + 1))(0), 0);
  EXPECT_EQ(result.largest, 1);
  EXPECT_THROW(CrossSweep(grid.shape())(operand, Digits(), {.denoise = true}),
               std::invalid_argument);
}

TYPED_TEST(CrossSweepTest, CanBeInterruptedAndUsedAgain) {
  const Grid grid(2, 4);
  const auto train = this->train(grid, 3);
  const TrainOperand<TypeParam> operand(train);
  CrossSweep sweep(grid.shape());
  {
    int polls = 0;
    const InterruptScope scope([&] {
      if (++polls == 20) throw std::runtime_error("stop");
    });
    EXPECT_THROW(sweep(operand, Digits(), {}), std::runtime_error);
  }
  const auto result = sweep(operand, Digits(), {.threshold = 1e-10});
  EXPECT_LT(relative_error(tabulate(grid, result.train), tabulate(grid, *train)), 1e-12);
}

}  // namespace qttparquet::testing
