#include "qttparquet/train/tensor_train.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using TensorTrainTest = Seeded<T>;
TYPED_TEST_SUITE(TensorTrainTest, Scalars, );

TYPED_TEST(TensorTrainTest, EvaluatesMorePointsThanOneBatch) {
  const Grid grid(1, 13);
  const auto train = this->train(grid, 2);
  const auto found = train->evaluate(grid.to_digits(all_points(grid)));
  EXPECT_LT(relative_error(found, tabulate(grid, *train)), 1e-13);
}

TYPED_TEST(TensorTrainTest, AConstantHasRankOne) {
  const Grid grid(2, 3);
  const auto train = TensorTrain<TypeParam>::constant(grid.shape(), 2.5);
  EXPECT_EQ(train.bond_dims(), (std::vector<Index>{1, 1}));
  EXPECT_EQ(tabulate(grid, train), Vector<TypeParam>::Constant(64, 2.5));
}

TYPED_TEST(TensorTrainTest, RejectsCoresAndDigitsThatDoNotFit) {
  using Train = TensorTrain<TypeParam>;
  const auto core = [](Index left, Index right) { return Core<TypeParam>::zero(left, 2, right); };
  EXPECT_THROW(Train({}), std::invalid_argument);
  EXPECT_THROW(Train({core(1, 2)}), std::invalid_argument);
  EXPECT_THROW(Train({core(1, 2), core(3, 1)}), std::invalid_argument);
  const Train train({core(1, 2), core(2, 1)});
  EXPECT_THROW((void)train.evaluate(Digits::Constant(2, 1, 2)), std::invalid_argument);
  EXPECT_THROW((void)train.evaluate(Digits::Zero(3, 1)), std::invalid_argument);
}

}  // namespace qttparquet::testing
