#include "qttparquet/dense/tucker.hpp"

#include <array>
#include <stdexcept>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {

class TuckerTest : public Seeded<Complex> {};

TEST_F(TuckerTest, OfOuterProductsIsTheSumOfTheirValues) {
  const std::array<Matrix<double>, 3> terms{matrix(300, 3).real(), matrix(300, 4).real(),
                                            matrix(300, 2).real()};
  const Tucker tensor{sum_outer_products(terms[0], terms[1], terms[2]),
                      {matrix(40, 3), matrix(5, 4), matrix(6, 2)}};
  const std::vector<std::array<Index, 3>> points{{39, 0, 5}, {0, 4, 1}, {39, 2, 2}};
  const Vector<Complex> found = tensor.values(points);
  for (Index i = 0; i < found.size(); ++i) {
    Complex expected = 0;
    for (Index p = 0; p < terms[0].rows(); ++p) {
      Complex product = 1;
      for (Index axis = 0; axis < 3; ++axis) {
        Complex sum = 0;
        for (Index a = 0; a < terms.at(axis).cols(); ++a) {
          sum += terms.at(axis)(p, a) * tensor.factors.at(axis)(points[i].at(axis), a);
        }
        product *= sum;
      }
      expected += product;
    }
    EXPECT_LT(std::abs(found(i) - expected), 1e-10);
  }
  const std::vector<std::array<Index, 3>> outside{{0, 5, 0}};
  EXPECT_THROW((void)tensor.values(outside), std::invalid_argument);
}

}  // namespace qttparquet::testing
