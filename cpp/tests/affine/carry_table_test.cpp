#include "qttparquet/affine/carry_table.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

TEST(CarryTable, AddsAsIntegersDo) {
  const AffineMap map{IntegerMatrix{{3, -2}, {-1, 0}, {5, 7}}, IntegerVector{{-37, 4, 100}}};
  const Grid source(2, 3);
  const Grid target(3, 3);
  const CarryTable table(map, 3);
  const Points points = all_points(source);
  for (Index i = 0; i < points.cols(); ++i) {
    IntegerVector y = IntegerVector::Zero(3);
    Index carry = 0;
    for (Index site = 2; site >= 0; --site) {
      const auto next = table.transition(site, carry, source.digit_of(points.col(i), site));
      y += target.offset(site, next.digit);
      carry = next.carry;
    }
    EXPECT_EQ(y + 8 * table.overflow(carry), map.a * points.col(i) + map.b);
  }
}

TEST(CarryTable, RejectsMapsThatDoNotFit) {
  EXPECT_THROW(CarryTable({IntegerMatrix{{1, 0}}, IntegerVector::Zero(2)}, 3),
               std::invalid_argument);
  const AffineMap huge{IntegerMatrix::Constant(1, 1, Index{1} << 40), IntegerVector::Zero(1)};
  EXPECT_THROW(CarryTable(huge, 3), std::invalid_argument);
}

}  // namespace qttparquet::testing
