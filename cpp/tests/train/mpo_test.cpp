#include "qttparquet/train/mpo.hpp"

#include "qttparquet/train/algebra.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using MpoTest = Seeded<T>;
TYPED_TEST_SUITE(MpoTest, Scalars, );

TYPED_TEST(MpoTest, MultipliesAsMatricesDo) {
  using T = TypeParam;
  const Grid grid(2, 3);
  const auto a = this->train(grid, 2);
  const auto b = this->train(grid, 3);
  const auto matrix = [&](const TensorTrain<T>& train) {
    return reshaped<T>(tabulate(grid, train), 8);
  };
  const auto [product, columns] = Mpo<T>(a, Shape(3, 2)) * Mpo<T>(b, Shape(3, 2));
  EXPECT_EQ(columns, Shape(3, 2));
  EXPECT_LT(max_norm(matrix(product.to_train()) - matrix(*a).lazyProduct(matrix(*b))), 1e-12);
  EXPECT_THROW(Mpo<T>(a, Shape(3, 2)) * Mpo<T>(b), std::invalid_argument);
}

}  // namespace qttparquet::testing
