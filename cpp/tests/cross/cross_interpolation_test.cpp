#include "qttparquet/cross/cross_interpolation.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using CrossInterpolationTest = Seeded<T>;
TYPED_TEST_SUITE(CrossInterpolationTest, Scalars, );

TYPED_TEST(CrossInterpolationTest, FindsASeededPlaneOnASmoothBackground) {
  using T = TypeParam;
  const BatchFunction<T> function = [](const Points& x) {
    return Vector<T>::NullaryExpr(x.cols(),
                                  [&](Index i) {
                                    return std::cos(1e-3 * static_cast<double>(x(0, i))) +
                                           (x(0, i) == x(1, i) + 77 ? 1 : 0);
                                  })
        .eval();
  };
  const Grid grid(2, 11, Layout::interleaved);
  const Tolerance tolerance{.relative = 1e-9};
  const auto result = interpolate(function, grid, tolerance, Points{{577}, {500}}, {.checks = 256});
  const Points points{{77, 2047, 1000, 1000}, {0, 1970, 923, 924}};
  EXPECT_TRUE(result.meets(tolerance));
  EXPECT_LT(relative_error(result.train.evaluate(grid.to_digits(points)), function(points)), 1e-9);
}

}  // namespace qttparquet::testing
