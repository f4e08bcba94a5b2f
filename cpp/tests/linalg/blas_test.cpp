#include "qttparquet/linalg/blas.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using BlasTest = Seeded<T>;
TYPED_TEST_SUITE(BlasTest, Scalars, );

TYPED_TEST(BlasTest, MultipliesBlocksAndTransposes) {
  const auto a = this->matrix(7, 9);
  const auto b = this->matrix(8, 6);
  const auto left = a.block(1, 2, 4, 5).transpose();
  const auto right = b.block(2, 1, 4, 3);
  EXPECT_LT(max_norm(multiply(left, right) - left.lazyProduct(right)), 1e-14);
  EXPECT_LT(max_norm(multiply(a, a.transpose()) - a.lazyProduct(a.transpose())), 1e-14);
}

TYPED_TEST(BlasTest, Accumulates) {
  const auto a = this->matrix(3, 4);
  const auto b = this->matrix(4, 2);
  const auto before = this->matrix(3, 2);
  auto c = before;
  multiply_into(c, a, b, TypeParam{2});
  EXPECT_LT(max_norm(c - a.lazyProduct(b) - 2 * before), 1e-14);
}

TYPED_TEST(BlasTest, AnEmptySumIsZero) {
  const auto product = multiply(this->matrix(3, 0), this->matrix(0, 2));
  EXPECT_EQ(product, Matrix<TypeParam>::Zero(3, 2));
}

TYPED_TEST(BlasTest, RejectsMismatchedShapes) {
  EXPECT_THROW(multiply(this->matrix(3, 4), this->matrix(3, 4)), std::invalid_argument);
}

TEST(Blas, AProductInSlabsIsTheWholeProduct) {
  const Matrix<double> a = Vector<double>::LinSpaced(600, 1, 600).transpose().replicate(2100, 1);
  int polls = 0;
  const InterruptScope scope([&] { ++polls; });
  const Matrix<double> product = multiply(a, a.transpose());
  EXPECT_GT(polls, 1);
  EXPECT_EQ(product(0, 0), 600.0 * 601 * 1201 / 6);
  EXPECT_EQ(product(2099, 7), product(0, 0));
}

}  // namespace qttparquet::testing
