#include "qttparquet/krylov/chebyshev.hpp"

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "testing.hpp"

namespace qttparquet::testing {

class ChebyshevTest : public Seeded<double> {
 protected:
  /// Every third entry of a random matrix.
  struct Sparse {
    explicit Sparse(Matrix<double> random) : dense(std::move(random)) {
      for (Index i = 0; i < dense.rows(); ++i) {
        for (Index j = 0; j < dense.cols(); ++j) {
          dense(i, j) *= (i + j) % 3 == 0 ? 0.1 : 0;
          if (dense(i, j) == 0) continue;
          columns.push_back(static_cast<std::int32_t>(j));
          values.push_back(dense(i, j));
        }
        starts.push_back(static_cast<std::int32_t>(values.size()));
      }
    }
    [[nodiscard]] krylov::SparseRows rows() const { return {starts, columns, values}; }

    Matrix<double> dense;
    std::vector<std::int32_t> starts{0};
    std::vector<std::int32_t> columns;
    std::vector<double> values;
  };
};

TEST_F(ChebyshevTest, OfAKroneckerSumAreThoseOfItsDenseMatrix) {
  constexpr Index size = 20;
  constexpr Index count = 11;
  constexpr Index terms = 37;
  const Sparse slow(matrix(4, 4));
  const Sparse fast(matrix(5, 5));
  const Sparse rest(matrix(size, size));
  const Matrix<double> diagonal = matrix(1, size);
  Matrix<double> scaled = rest.dense;  // (H - 1)/6, for the interval from -5 to 7
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      if (i % 5 == j % 5) scaled(i, j) += slow.dense(i / 5, j / 5);
      if (i / 5 == j / 5) scaled(i, j) += fast.dense(i % 5, j % 5);
      if (i == j) scaled(i, j) += diagonal(0, i) - 1;
      scaled(i, j) /= 6;
    }
  }
  const Matrix<double> vectors = matrix(count, size);
  std::vector<Matrix<double>> expected{vectors, multiply(vectors, scaled.transpose())};
  for (Index n = 2; n < terms; ++n) {
    expected.emplace_back(2 * multiply(expected[n - 1], scaled.transpose()) - expected[n - 2]);
  }

  const krylov::Chebyshev chebyshev({entries_of(diagonal), slow.rows(), fast.rows(), rest.rows()},
                                    -5, 7);
  Matrix<double> last(count, size);
  chebyshev.term(terms - 1, entries_of(vectors), entries_of(last));
  EXPECT_LT(max_norm(last - expected.back()), 1e-10);

  const Matrix<double> coefficients = matrix(3, terms);
  Matrix<double> sums(count, 3 * size);
  chebyshev.series(coefficients, entries_of(vectors), entries_of(sums));
  for (Index n = 0; n < terms; ++n) {
    for (Index f = 0; f < 3; ++f)
      sums.middleCols(f * size, size) -= coefficients(f, n) * expected[n];
  }
  EXPECT_LT(max_norm(sums), 1e-10);
  EXPECT_THROW(chebyshev.term(1, entries_of(vectors), entries_of(sums)), std::invalid_argument);
}

}  // namespace qttparquet::testing
