#include "qttparquet/fit/sketch.hpp"

#include "qttparquet/train/canonical.hpp"
#include "testing.hpp"

namespace qttparquet::testing {

template <class T>
using SketchTest = Seeded<T>;
TYPED_TEST_SUITE(SketchTest, Scalars, );

TYPED_TEST(SketchTest, EstimatesTheNormAndItsRoundOff) {
  Random random(1);
  for (const auto& [bits, slack] : {std::pair(5, 1 + 1e-13), std::pair(20, 2.0)}) {
    const auto train = this->train(Grid(1, bits), 3);
    const TrainOperand<TypeParam> operand(train);
    const double ratio = estimate_norm(operand, random) / norm(*train);
    EXPECT_LT(std::max(ratio, 1 / ratio), slack);
    EXPECT_LT(estimate_round_off(operand, random), 1e-13 * norm(*train));
  }
}

}  // namespace qttparquet::testing
