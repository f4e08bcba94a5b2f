#include "qttparquet/linalg/solve.hpp"

#include <cmath>
#include <stdexcept>

#include "testing.hpp"

namespace qttparquet::testing {

template <Scalar T>
class SolveTest : public Seeded<T> {};
TYPED_TEST_SUITE(SolveTest, Scalars);

TYPED_TEST(SolveTest, UndoesAProduct) {
  auto matrix = this->matrix(9, 9);
  matrix(0, 0) = 0;  // so that it must pivot
  const auto expected = this->matrix(9, 4);
  Matrix<TypeParam> found = matrix.lazyProduct(expected);
  solve_in_place(matrix, found);
  EXPECT_LT(max_norm(found - expected), 1e-12);
}

TYPED_TEST(SolveTest, GivesNoNumberForASingularMatrix) {
  Matrix<TypeParam> matrix = Matrix<TypeParam>::Zero(3, 3);
  auto sources = this->matrix(3, 1);
  solve_in_place(matrix, sources);
  EXPECT_FALSE(std::isfinite(max_norm(sources)));
  sources = this->matrix(2, 1);
  EXPECT_THROW(solve_in_place(matrix, sources), std::invalid_argument);
}

}  // namespace qttparquet::testing
