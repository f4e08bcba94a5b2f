#include <utility>
#include <vector>

#include "operations/erase.hpp"
#include "qttparquet/affine/affine_operand.hpp"
#include "qttparquet/operands/elementwise_operand.hpp"
#include "qttparquet/operands/function_operand.hpp"

namespace qttparquet::bindings::operands {

AnyOperand of_train(const AnyTrain& train) {
  return train.visit(
      []<class T>(const TrainPtr<T>& t) { return make_operand<TrainOperand, T>(t); });
}

AnyOperand of_function(BatchFunction<double> function, const Grid& grid) {
  return make_operand<FunctionOperand, double>(std::move(function), grid);
}

AnyOperand of_function(BatchFunction<Complex> function, const Grid& grid) {
  return make_operand<FunctionOperand, Complex>(std::move(function), grid);
}

AnyOperand affine(const AnyTrain& train, const AffineMap& map, Index bits, Boundary boundary) {
  return train.visit([&]<class T>(const TrainPtr<T>& t) {
    return make_operand<AffineOperand, T>(t, map, bits, boundary);
  });
}

AnyOperand sum(const std::vector<double>& coefficients, const std::vector<AnyOperand>& terms) {
  detail::require(!terms.empty(), "a sum needs at least one term");
  return terms.front().visit([&]<class T>(const OperandPtr<T>& /*first*/) {
    std::vector<OperandPtr<T>> operands;
    operands.reserve(terms.size());
    for (const AnyOperand& term : terms) operands.push_back(content<T>(term));
    return make_operand<SumOperand, T>(std::vector<T>(coefficients.begin(), coefficients.end()),
                                       operands);
  });
}

AnyOperand elementwise(const AnyOperand& first, const AnyOperand& second) {
  return first.visit([&]<class T>(const OperandPtr<T>& x) {
    return make_operand<ProductOperand, T>(x, content<T>(second));
  });
}

AnyVector evaluate(const AnyOperand& operand, const Grid& grid, const Points& points) {
  return operand.visit(
      [&](const auto& x) { return erase(qttparquet::evaluate(*x, grid.to_digits(points))); });
}

bool is_linear(const AnyOperand& operand) {
  return operand.visit([](const auto& x) { return x->is_linear(); });
}

Shape shape(const AnyOperand& operand) {
  return operand.visit([](const auto& x) { return x->shape(); });
}

AnyTrain affine_train(const AnyTrain& train, const AffineMap& map, Index bits, Boundary boundary) {
  return train.visit([&]<class T>(const TrainPtr<T>& t) {
    return erase(AffineOperand<T>(t, map, bits, boundary).to_train());
  });
}

}  // namespace qttparquet::bindings::operands
