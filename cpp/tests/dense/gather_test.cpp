#include "qttparquet/dense/gather.hpp"

#include <vector>

#include "qttparquet/dense/combination.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using GatherTest = Seeded<T>;
TYPED_TEST_SUITE(GatherTest, Scalars, );

TYPED_TEST(GatherTest, EqualsTheSumOfSingleValues) {
  using T = TypeParam;
  for (const bool is_half : {false, true}) {
    const CentredGrid grid{6, 5, is_half};
    const Matrix<T> line = this->matrix(1, 14);
    const Matrix<T> rows = this->matrix(grid.planes(), 6);
    const Matrix<T> columns = this->matrix(grid.planes(), 6);
    const Matrix<T> block = this->matrix(grid.planes(), 36);
    const Asymptotic<T> f{
        grid, T{2}, entries_of(line), entries_of(rows), entries_of(columns), entries_of(block)};
    const std::vector<MappedTerm<T>> terms{
        {0.5, f, {{{1, 0, 0}, {1, 0, 1}, {-1, 1, 0}}}, {0, 0, 0}},
        {-3, f, {{{1, 0, 0}, {0, -2, -1}, {-1, -1, -1}}}, {0, 1, -1}}};
    Matrix<T> found = this->matrix(grid.planes() * 6, 6);
    gather<T>(terms, grid, entries_of(found));
    for (Index i = 0; i < found.size(); ++i) {
      const Index m = grid.first_plane() + i / 36;
      const Index n = grid.first_index(m) + i / 6 % 6;
      const Index k = grid.first_index(m) + i % 6;
      const bool is_used = std::max(i / 6 % 6, i % 6) < grid.width(m);
      const T sum = 0.5 * f(n, n + m, k - n) - 3.0 * f(n, 1 - 2 * k - m, -n - k - m - 1);
      EXPECT_LT(std::abs(found(i / 6, i % 6) - (is_used ? sum : T{})), 1e-13);
    }
  }
}

TEST(AsymptoticTest, RefusesPartsOfAnotherSize) {
  const std::vector<double> numbers(7);
  const Asymptotic<double> f{{4, 3, true}, 0, numbers, {}, {}, numbers};
  EXPECT_THROW(f.check(), std::invalid_argument);
}

TEST(CombinationTest, SumsArraysThatAreLongerThanOnePiece) {
  const Vector<double> a = Vector<double>::LinSpaced(2500, 0, 1);
  const Vector<double> b = a.array().square();
  Vector<double> total = a;
  const std::vector<std::span<const double>> terms{entries_of(a), entries_of(b)};
  combine(std::vector{2.0, -1.0}, terms, entries_of(total));
  EXPECT_LT(max_norm(total - (2 * a - b)), 1e-15);
}

}  // namespace qttparquet::testing
