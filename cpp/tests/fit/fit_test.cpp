#include "qttparquet/fit/fit.hpp"

#include "qttparquet/train/algebra.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using FitTest = Seeded<T>;
TYPED_TEST_SUITE(FitTest, Scalars, );

TYPED_TEST(FitTest, RecoversFromAStartThatIsZero) {
  const Grid grid(2, 7);
  const auto train = this->train(grid, 20);
  Random random(1);
  const Tolerance tolerance{.relative = 1e-10};
  const auto result = fit(TrainOperand<TypeParam>(train),
                          TensorTrain<TypeParam>::constant(grid.shape(), 0), tolerance, random);
  EXPECT_TRUE(result.meets(tolerance));
  EXPECT_EQ(result.train.rank(), 20);
  EXPECT_LT(relative_error(to_dense(result.train), to_dense(*train)), 1e-10);
}

TYPED_TEST(FitTest, NeedsNoStartHoweverWrongTheLikelyRank) {
  const auto train = this->train(Grid(2, 7), 20);
  for (const Index likely_rank : {1, 20, 70}) {
    Random random(1);
    const auto result =
        fit(TrainOperand<TypeParam>(train), likely_rank, {.relative = 1e-10}, random);
    EXPECT_EQ(result.train.rank(), 20);
    EXPECT_LT(relative_error(to_dense(result.train), to_dense(*train)), 1e-10);
  }
}

}  // namespace qttparquet::testing
