#include "qttparquet/linalg/denoise.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using DenoiseTest = Seeded<T>;
TYPED_TEST_SUITE(DenoiseTest, Scalars, );

TYPED_TEST(DenoiseTest, RemovesNoiseThatInterpolationWouldKeep) {
  const auto signal = this->low_rank(160, 50, 6);
  const Matrix<TypeParam> noisy = signal + 1e-6 * this->matrix(160, 50);
  const auto [cut, weights] = project_rows(noisy, 2.5e-6);
  EXPECT_EQ(cut.rows.size(), 6U);
  EXPECT_GT(interpolate_rows(noisy, 2.5e-6).rows.size(), 20U);

  const Matrix<TypeParam> rows = weights.lazyProduct(noisy);
  EXPECT_NEAR(max_norm(cut.coefficients.lazyProduct(rows) - noisy), cut.error, 1e-12);
  EXPECT_LE(cut.error, 2.5e-6);
  EXPECT_LT(max_norm(rows - signal(cut.rows, Eigen::indexing::all)), 2.5e-6);
}

TYPED_TEST(DenoiseTest, FindsTheRankFromAnyGuess) {
  const Matrix<TypeParam> matrix = this->low_rank(90, 70, 25) + 1e-9 * this->matrix(90, 70);
  for (const Index guess : {0, 10, 25, 1000}) {
    const auto [cut, weights] = project_rows(matrix, 1e-7, unlimited_rank, guess);
    EXPECT_EQ(cut.rows.size(), 25U);
    const Matrix<TypeParam> rows = weights.lazyProduct(matrix);
    EXPECT_LE(max_norm(cut.coefficients.lazyProduct(rows) - matrix), 1e-7);
  }
}

TYPED_TEST(DenoiseTest, ReportsTheErrorThatACapLeaves) {
  const auto matrix = this->matrix(20, 12);
  const auto [cut, weights] = project_rows(matrix, 0, 4);
  const Matrix<TypeParam> rows = weights.lazyProduct(matrix);
  EXPECT_EQ(rows.rows(), 4);
  EXPECT_NEAR(max_norm(cut.coefficients.lazyProduct(rows) - matrix), cut.error, 1e-13);
}

}  // namespace qttparquet::testing
