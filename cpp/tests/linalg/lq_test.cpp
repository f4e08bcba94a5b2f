#include "qttparquet/linalg/lq.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using LqTest = Seeded<T>;
TYPED_TEST_SUITE(LqTest, Scalars, );

TYPED_TEST(LqTest, DecomposesTallWideAndDeficientMatrices) {
  using M = Matrix<TypeParam>;
  for (const M& matrix : {this->matrix(40, 90), this->matrix(9, 4), this->matrix(1, 1),
                          this->low_rank(6, 8, 2), M(M::Zero(2, 3))}) {
    const Lq<TypeParam> lq(matrix);
    const M rows = lq.orthonormal_rows();
    EXPECT_LT(max_norm(lq.lower().lazyProduct(rows) - matrix), 1e-13);
    EXPECT_LT(max_norm(rows.lazyProduct(rows.adjoint()) - M::Identity(rows.rows(), rows.rows())),
              1e-13);
  }
}

}  // namespace qttparquet::testing
