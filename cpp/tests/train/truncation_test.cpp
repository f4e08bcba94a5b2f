#include "qttparquet/train/truncation.hpp"

#include "qttparquet/train/algebra.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using TruncationTest = Seeded<T>;
TYPED_TEST_SUITE(TruncationTest, Scalars, );

TYPED_TEST(TruncationTest, ReportsItsTrueError) {
  const Grid grid(1, 8);
  const auto train = this->train(grid, 6);
  const Vector<TypeParam> values = tabulate(grid, *train);
  for (const Tolerance tolerance : {Tolerance{.relative = 0.2}, Tolerance{.max_rank = 2}}) {
    for (const auto& cut :
         {truncate(*train, tolerance), from_dense(values, grid.shape(), tolerance)}) {
      EXPECT_TRUE(cut.meets(tolerance) || cut.train.rank() == tolerance.max_rank);
      EXPECT_GT(cut.error, 0);
      EXPECT_NEAR((tabulate(grid, cut.train) - values).norm() / cut.error, 1, 1e-10);
    }
  }
}

TYPED_TEST(TruncationTest, FindsTheRankOfParallelAndCancellingTerms) {
  const auto a = this->train(Grid(2, 5), 3);
  EXPECT_EQ(truncate(add(*a, *a), {.relative = 1e-12}).train.bond_dims(), a->bond_dims());
  EXPECT_EQ(truncate(add(*a, scaled(*a, TypeParam{-1})), {}).train.rank(), 1);
}

}  // namespace qttparquet::testing
