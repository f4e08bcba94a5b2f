#include "qttparquet/operands/function_operand.hpp"

#include "testing.hpp"

namespace qttparquet::testing {

TEST(FunctionOperand, PassesThePointsOn) {
  const Grid grid(2, 3);
  const auto f = [](const IntegerVector& x) { return static_cast<double>(100 * x(0) + x(1)); };
  const FunctionOperand<double> operand(
      [](const Points& x) { return Vector<double>((100 * x.row(0) + x.row(1)).cast<double>()); },
      grid);
  expect_values(operand, grid, tabulate<double>(grid, f));
}

TEST(FunctionOperand, RejectsBadValues) {
  const Grid grid(1, 3);
  const Digits digits = grid.to_digits(all_points(grid));
  const FunctionOperand<double> too_few(
      [](const Points&) { return Vector<double>::Zero(1).eval(); }, grid);
  const FunctionOperand<double> pole(
      [](const Points& x) { return Vector<double>(x.row(0).cast<double>().cwiseInverse()); }, grid);
  EXPECT_THROW(evaluate(too_few, digits), std::invalid_argument);
  EXPECT_THROW(evaluate(pole, digits), std::domain_error);
}

}  // namespace qttparquet::testing
