#include "qttparquet/train/grid.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

TEST(Grid, TheHighestBitsComeFirst) {
  const Digits digits = Grid(3, 2).to_digits(Points{{0b10}, {0b01}, {0b11}});
  EXPECT_EQ(digits, (Digits{{0b101}, {0b011}}));
  EXPECT_EQ(Grid(3, 2, Layout::interleaved).to_digits(Points{{0b10}, {0b01}, {0b11}}),
            (Digits{{1}, {0}, {1}, {0}, {1}, {1}}));
}

TEST(Grid, ReachesSixtyTwoBits) {
  const Grid grid(1, 62);
  EXPECT_EQ(grid.to_digits(Points::Constant(1, 1, (Index{1} << 62) - 1)), Digits::Ones(62, 1));
  EXPECT_EQ(grid.offset(0, 1)(0), Index{1} << 61);
  EXPECT_THROW(Grid(1, 63), std::invalid_argument);
}

TEST(Grid, RejectsIndicesOutside) {
  EXPECT_THROW((void)Grid(1, 3).to_digits(Points::Constant(1, 1, 8)), std::out_of_range);
  EXPECT_THROW((void)Grid(1, 3).to_digits(Points::Constant(1, 1, -1)), std::out_of_range);
}

}  // namespace qttparquet::testing
