#include "qttparquet/affine/affine_mpo.hpp"

#include "qttparquet/train/algebra.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

using AffineMpoTest = Seeded<double>;

TEST_F(AffineMpoTest, MapsArgumentsInEveryLayout) {
  const AffineMap map{IntegerMatrix{{1, 1, 0}, {-1, 2, 1}}, IntegerVector{{-4, 3}}};
  const Grid source(3, 3);
  const Grid target(2, 3);
  const auto train = this->train(target, 2);
  for (const Boundary boundary : {Boundary::periodic, Boundary::open}) {
    const auto expected = tabulate<double>(source, [&](const IntegerVector& x) {
      const IntegerVector y = map.a * x + map.b;
      const bool is_inside = y.minCoeff() >= 0 && y.maxCoeff() < 8;
      return is_inside || boundary == Boundary::periodic ? value_at(*train, y) : 0;
    });
    for (const Layout layout : {Layout::fused, Layout::interleaved}) {
      const Mpo<double> column(share(to_layout(*train, target, layout)));
      const auto image =
          without_trivial_sites((affine_mpo(map, 3, boundary, layout) * column).product.to_train());
      const Digits digits = Grid(3, 3, layout).to_digits(all_points(source));
      EXPECT_LT(relative_error(image.evaluate(digits), expected), 1e-13);
    }
  }
}

}  // namespace qttparquet::testing
