#include "qttparquet/krylov/rectangles.hpp"

#include <stdexcept>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {

TEST(Rectangles, AreAddedAtTheirPlacesAndStayWithinTheirArrays) {
  const std::vector<double> from{1, 2, 3, 4, 5, 6};
  std::vector<double> to(4, 1);
  std::vector<krylov::Move> moves{{10, 2, 2, {1, 3}, {0, 2}}, {-1, 1, 1, {0, 3}, {3, 2}}};
  krylov::add_moved(moves, from, to);
  EXPECT_EQ(to, (std::vector<double>{21, 31, 51, 60}));
  moves[0].to.first = 1;
  EXPECT_THROW(krylov::add_moved(moves, from, to), std::invalid_argument);
}

}  // namespace qttparquet::testing
