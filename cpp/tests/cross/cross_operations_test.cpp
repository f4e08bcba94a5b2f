#include "qttparquet/cross/cross_operations.hpp"

#include "qttparquet/train/contraction_pattern.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using CrossOperationsTest = Seeded<T>;
TYPED_TEST_SUITE(CrossOperationsTest, Scalars, );

TYPED_TEST(CrossOperationsTest, TruncatesAndMultiplies) {
  using T = TypeParam;
  const Grid grid(1, 9);
  const auto a = this->train(grid, 2);
  const auto b = this->train(grid, 3);
  const Tolerance tolerance{.relative = 1e-10};
  EXPECT_EQ(cross_truncate(share(add(*a, *a)), grid, tolerance).train.bond_dims(), a->bond_dims());

  const Vector<T> expected = tabulate(grid, *a).cwiseProduct(tabulate(grid, *b));
  for (const auto& result :
       {cross_multiply(a, b, grid, tolerance),
        cross_contract(ContractionPattern("x,x->x")(a, b, 9), grid, tolerance)}) {
    EXPECT_LT(relative_error(tabulate(grid, result.train), expected), 1e-10);
  }
}

}  // namespace qttparquet::testing
