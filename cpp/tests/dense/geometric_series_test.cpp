#include "qttparquet/dense/geometric_series.hpp"

#include <cmath>
#include <limits>
#include <stdexcept>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {

template <Scalar T>
class SeriesTest : public Seeded<T> {
 protected:
  static constexpr Index size = 12;
  static constexpr Index members = 40;

  /// Its members lie on a line, and its series converge.
  SeriesFamily<T> family() {
    Matrix<double> coordinates(members, 2);
    for (Index q = 0; q < members; ++q) {
      coordinates(q, 0) = 0.05;
      coordinates(q, 1) = 0.05 * std::cos(static_cast<double>(q));
    }
    return {this->matrix(size, size), this->matrix(size, 3), coordinates, this->matrix(2, size)};
  }

  static Matrix<T> term_by_term(const SeriesFamily<T>& family, Index member) {
    Matrix<T> step = family.ratio;
    for (Index i = 0; i < size; ++i) {
      for (Index k = 0; k < size; ++k) {
        step(i, k) *= family.coordinates(member, 0) * family.diagonals(0, k) +
                      family.coordinates(member, 1) * family.diagonals(1, k);
      }
    }
    Matrix<T> term = family.sources;
    Matrix<T> total = Matrix<T>::Zero(size, 3);
    for (int order = 0; order < 60; ++order) {
      term = step.lazyProduct(term).eval();
      total += term;
    }
    return total;
  }
};
TYPED_TEST_SUITE(SeriesTest, Scalars);

TYPED_TEST(SeriesTest, FewPivotsGiveEveryMember) {
  const auto family = this->family();
  const auto sums = sum_series(family, family.coordinates, 1e-7);
  EXPECT_LT(std::ssize(sums.at_pivots), this->members / 2);
  for (Index q = 0; q < this->members; q += 3) {
    Matrix<TypeParam> rest = this->term_by_term(family, q);
    EXPECT_LT(max_norm(family.sum(q) - rest), 1e-12);
    for (Index k = 0; k < this->size; ++k) {
      TypeParam last = 0;
      for (Index j = 0; j < sums.basis.rows(); ++j)
        last += sums.coefficients(q, j) * sums.basis(j, k);
      EXPECT_LT(std::abs(last - rest(k, 2)), 1e-6);
    }
    for (Index p = 0; p < sums.weights.cols(); ++p)
      add_into(rest, TypeParam{-sums.weights(q, p)}, sums.at_pivots[p]);
    EXPECT_LT(max_norm(rest), 1e-5);
  }
}

TYPED_TEST(SeriesTest, HandsOnWhatIsNotFinite) {
  auto family = this->family();
  family.ratio(0, 0) = std::numeric_limits<double>::quiet_NaN();
  EXPECT_TRUE(std::isnan(max_norm(sum_series(family, family.coordinates, 1e-7).at_pivots.at(0))));
  EXPECT_THROW(static_cast<void>(family.sum(this->members)), std::invalid_argument);
}

TEST(RowSpanTest, GivesNoWeightToADependentRow) {
  const Matrix<double> rows{{1, 0}, {2, 0}, {1, 1}, {0, 3}};
  RowSpan span(rows);
  span.take(0);
  span.take(1);
  EXPECT_EQ(span.take_above(0.1), std::vector<Index>{3});
  const Matrix<double> expected{{1, 0, 0}, {2, 0, 0}, {1, 0, 1.0 / 3}, {0, 0, 1}};
  EXPECT_LT(max_norm(span.weights() - expected), 1e-15);
}

}  // namespace qttparquet::testing
