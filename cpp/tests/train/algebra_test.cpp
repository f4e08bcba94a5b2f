#include "qttparquet/train/algebra.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using AlgebraTest = Seeded<T>;
TYPED_TEST_SUITE(AlgebraTest, Scalars, );

TYPED_TEST(AlgebraTest, AddsAndScales) {
  using T = TypeParam;
  for (const Grid& grid : {Grid(2, 1), Grid(2, 3)}) {
    const auto a = this->train(grid, 2);
    const auto b = this->train(grid, 3);
    const Vector<T> expected = tabulate(grid, *a) - 2 * tabulate(grid, *b);
    EXPECT_LT(relative_error(tabulate(grid, add(*a, scaled(*b, T{-2}))), expected), 1e-14);
  }
}

TYPED_TEST(AlgebraTest, Conjugates) {
  const Grid grid(2, 3);
  const auto train = this->train(grid, 3);
  const Vector<TypeParam> expected = tabulate(grid, *train).conjugate();
  EXPECT_LT(relative_error(tabulate(grid, conjugated(*train)), expected), 1e-14);
}

TYPED_TEST(AlgebraTest, TakesTheRealPart) {
  const Grid grid(2, 3);
  const auto train = this->train(grid, 3);
  const Vector<double> expected = tabulate(grid, *train).real();
  EXPECT_LT(relative_error(tabulate(grid, real_part(*train)), expected), 1e-14);
}

TYPED_TEST(AlgebraTest, SumsOverSomeOrAllVariables) {
  using T = TypeParam;
  const Grid grid(2, 3);
  const auto train = this->train(grid, 3);
  const Vector<T> values = tabulate(grid, *train);
  const Vector<T> expected = values.reshaped(8, 8).rowwise().sum();
  EXPECT_LT(relative_error(to_dense(partial_sum(*train, grid, {false, true})), expected), 1e-13);
  EXPECT_LT(std::abs(to_dense(partial_sum(*train, grid, {false, false}))(0) - values.sum()), 1e-12);
}

}  // namespace qttparquet::testing
