#include "qttparquet/train/layout.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using LayoutTest = Seeded<T>;
TYPED_TEST_SUITE(LayoutTest, Scalars, );

TYPED_TEST(LayoutTest, ConvertsBothWays) {
  const Grid fused(3, 3);
  const Grid interleaved(3, 3, Layout::interleaved);
  const auto train = this->train(fused, 3);
  const Vector<TypeParam> expected = tabulate(fused, *train);
  const auto split = to_layout(*train, fused, Layout::interleaved);
  EXPECT_LT(relative_error(split.evaluate(interleaved.to_digits(all_points(fused))), expected),
            1e-13);
  EXPECT_LT(relative_error(tabulate(fused, to_layout(split, interleaved, Layout::fused)), expected),
            1e-13);
}

}  // namespace qttparquet::testing
