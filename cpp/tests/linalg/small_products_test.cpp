#include "qttparquet/linalg/small_products.hpp"

#include <bit>
#include <cstdint>

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using SmallProductsTest = Seeded<T>;
TYPED_TEST_SUITE(SmallProductsTest, Scalars, );

TYPED_TEST(SmallProductsTest, RowsStartCacheLinesAndMatricesDoNotOverlap) {
  AlignedMatrices<TypeParam> matrices(3, 2, 5);
  for (Index i = 0; i < 3; ++i) matrices[i].setConstant(static_cast<double>(i));
  for (Index i = 0; i < 3; ++i) {
    EXPECT_TRUE(matrices[i].isConstant(static_cast<double>(i)));
    EXPECT_EQ(std::bit_cast<std::uintptr_t>(matrices[i].row(1).data()) % 64, 0);
  }
}

TYPED_TEST(SmallProductsTest, StripsAddUpToTheWholeProduct) {
  Random random(0);
  for (const Index size : {1, 7, 101, 173, 210}) {
    const auto a = random_matrix<TypeParam>(size + 2, size, random);
    const auto b = random_matrix<TypeParam>(size, size + 1, random);
    AlignedMatrices<TypeParam> c(1, size + 2, size + 1);
    multiply_small(c[0], a, b);
    multiply_small(c[0], a, b, TypeParam{2});
    EXPECT_LT(max_norm(c[0] - 3 * multiply(a, b)), 1e-12);
  }
}

}  // namespace qttparquet::testing
