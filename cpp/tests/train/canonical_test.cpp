#include "qttparquet/train/canonical.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using CanonicalTest = Seeded<T>;
TYPED_TEST_SUITE(CanonicalTest, Scalars, );

TYPED_TEST(CanonicalTest, KeepsTheValuesAndPutsTheNormIntoTheCentre) {
  const Grid grid(2, 4);
  const auto train = this->train(grid, 5);
  const Vector<TypeParam> values = tabulate(grid, *train);
  EXPECT_NEAR(norm(*train) / values.norm(), 1, 1e-14);
  for (Index centre = 0; centre < 4; ++centre) {
    const auto form = canonical(*train, centre);
    EXPECT_LT(relative_error(tabulate(grid, form), values), 1e-13);
    EXPECT_NEAR(form.core(centre).unfolding().norm() / values.norm(), 1, 1e-14);
  }
}

}  // namespace qttparquet::testing
