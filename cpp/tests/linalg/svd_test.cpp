#include "qttparquet/linalg/svd.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using SvdTest = Seeded<T>;
TYPED_TEST_SUITE(SvdTest, Scalars, );

template <Scalar T>
void expect_decomposition(const Matrix<T>& matrix) {
  const auto [u, values, vh] = svd(matrix);
  const Matrix<T> identity = Matrix<T>::Identity(values.size(), values.size());
  const Matrix<T> weighted = values.asDiagonal() * vh;
  EXPECT_LT(max_norm(u.lazyProduct(weighted) - matrix), 1e-13);
  EXPECT_LT(max_norm(u.adjoint().lazyProduct(u) - identity), 1e-13);
  EXPECT_LT(max_norm(vh.lazyProduct(vh.adjoint()) - identity), 1e-13);
  EXPECT_TRUE(std::ranges::is_sorted(values.reverse()));
}

TYPED_TEST(SvdTest, DecomposesTallWideAndZeroMatrices) {
  expect_decomposition(this->matrix(90, 30));
  expect_decomposition(this->matrix(4, 11));
  expect_decomposition(this->matrix(1, 1));
  expect_decomposition<TypeParam>(Matrix<TypeParam>::Zero(3, 2));
}

/// Stands in for a LAPACK driver: destroys its input as they do, and reports no convergence.
template <class... Arguments>
void fail_to_converge(Arguments... arguments) {
  const std::tuple all(arguments...);
  if constexpr (!std::is_const_v<std::remove_pointer_t<std::tuple_element_t<3, decltype(all)>>>) {
    *std::get<3>(all) = 0;
  }
  *std::get<sizeof...(Arguments) - 1>(all) = 1;
}

TYPED_TEST(SvdTest, FallsBackToTheSlowDriver) {
  auto& routines = fortran::routines<TypeParam>();
  const auto original = routines;
  routines.gesdd = fail_to_converge;
  expect_decomposition(this->matrix(12, 7));
  routines.gesvd = fail_to_converge;
  EXPECT_THROW(svd(this->matrix(12, 7)), std::runtime_error);
  routines = original;
}

TYPED_TEST(SvdTest, RejectsNaN) {
  auto matrix = this->matrix(3, 3);
  matrix(1, 2) = std::numeric_limits<double>::quiet_NaN();
  EXPECT_THROW(svd(matrix), std::domain_error);
}

}  // namespace qttparquet::testing
