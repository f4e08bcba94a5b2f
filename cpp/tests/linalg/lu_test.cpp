#include "qttparquet/linalg/lu.hpp"

#include "qttparquet/linalg/lq.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using LuTest = Seeded<T>;
TYPED_TEST_SUITE(LuTest, Scalars, );

template <Scalar T>
double true_error(const Matrix<T>& matrix, const RowInterpolation<T>& cut) {
  const Matrix<T> rows = matrix(cut.rows, Eigen::indexing::all);
  return max_norm(cut.coefficients.lazyProduct(rows) - matrix);
}

TYPED_TEST(LuTest, InterpolatesAnOrthonormalBasisStably) {
  const Matrix<TypeParam> basis = Lq<TypeParam>(this->matrix(9, 50)).orthonormal_rows().transpose();
  const auto cut = interpolate_basis(basis);
  EXPECT_EQ(cut.rows.size(), 9U);
  EXPECT_LT(true_error(basis, cut), 1e-14);
  EXPECT_LT(max_norm(cut.coefficients), 3);
}

TYPED_TEST(LuTest, RevealsTheRankAtAnyScale) {
  for (const double scale : {1e-200, 1.0, 1e200}) {
    const Matrix<TypeParam> matrix = scale * this->low_rank(40, 23, 7);
    const auto cut = interpolate_rows(matrix, 1e-11 * scale);
    EXPECT_EQ(cut.rows.size(), 7U);
    EXPECT_LT(true_error(matrix, cut), 1e-12 * scale);
  }
}

TYPED_TEST(LuTest, ReportsTheErrorThatACapLeaves) {
  const auto matrix = this->matrix(19, 31);
  const auto cut = interpolate_rows(matrix, 0, 5);
  EXPECT_EQ(cut.rows.size(), 5U);
  EXPECT_NEAR(cut.error, true_error(matrix, cut), 1e-13);
}

TYPED_TEST(LuTest, StartsAtTheLargestEntry) {
  auto matrix = this->matrix(9, 9);
  matrix(6, 4) = -5;
  EXPECT_EQ(interpolate_rows(matrix, 100).rows, std::vector<Index>{6});
}

TYPED_TEST(LuTest, CopesWithZerosAndWithPivotsAtRoundOff) {
  const Matrix<TypeParam> zero = Matrix<TypeParam>::Zero(4, 3);
  EXPECT_EQ(true_error(zero, interpolate_rows(zero, 0)), 0);
  const auto matrix = this->low_rank(20, 20, 2);
  EXPECT_LT(true_error(matrix, interpolate_rows(matrix, 0)), 1e-13);
}

TYPED_TEST(LuTest, RejectsNaN) {
  auto matrix = this->matrix(3, 3);
  matrix(2, 0) = std::numeric_limits<double>::quiet_NaN();
  EXPECT_THROW(interpolate_rows(matrix, 0), std::domain_error);
}

}  // namespace qttparquet::testing
