#include "qttparquet/fit/contract.hpp"

#include "qttparquet/train/algebra.hpp"
#include "qttparquet/train/contraction_pattern.hpp"
#include "qttparquet/train/layout.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using ContractTest = Seeded<T>;
TYPED_TEST_SUITE(ContractTest, Scalars, );

TYPED_TEST(ContractTest, EveryMethodMeetsTheToleranceInEveryLayout) {
  using T = TypeParam;
  const Grid grid(2, 4);
  const auto a = this->train(grid, 2);
  const auto b = this->train(grid, 3);
  const Matrix<T> expected =
      reshaped<T>(tabulate(grid, *a), 16).lazyProduct(reshaped<T>(tabulate(grid, *b), 16));
  const Tolerance tolerance{.relative = 1e-2};
  for (const Layout layout : {Layout::fused, Layout::interleaved}) {
    const Product<T> product = ContractionPattern("xk,ky->xy")(
        share(to_layout(*a, grid, layout)), share(to_layout(*b, grid, layout)), 4, layout);
    for (const auto method : {Contraction::naive, Contraction::zip_up, Contraction::fit}) {
      const auto result = contract(product, tolerance, method);
      const Matrix<T> found =
          reshaped<T>(result.train.evaluate(Grid(2, 4, layout).to_digits(all_points(grid))), 16);
      EXPECT_TRUE(result.meets(tolerance));
      EXPECT_LT((found - expected).norm(), 1e-2 * expected.norm());
    }
  }
}

TYPED_TEST(ContractTest, AZipThatKeepsFewRowsFindsTheLeadingOnes) {
  const Grid grid(3, 4);
  const auto nearly_rank_three = [&] {
    const auto noise = scaled(*this->train(grid, 9), TypeParam{1e-9});
    return share(add(*this->train(grid, 3), noise));
  };
  const auto a = nearly_rank_three();
  const auto product = ContractionPattern("xkz,kyz->xyz")(a, nearly_rank_three(), 4);
  const auto zipped = detail::zip_once(product, 0, 10);
  EXPECT_EQ(zipped.rank(), 10);
  EXPECT_LT(relative_error(to_dense(zipped), to_dense(product.to_train())), 1e-6);
}

TYPED_TEST(ContractTest, InterleavedTrainsCannotBeReordered) {
  const auto a = this->train(Grid(2, 2, Layout::interleaved), 2);
  EXPECT_THROW((void)ContractionPattern("xy,yx->xy")(a, a, 2, Layout::interleaved),
               std::invalid_argument);
}

}  // namespace qttparquet::testing
