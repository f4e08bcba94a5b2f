#include <memory>
#include <string>
#include <utility>

#include "operations/erase.hpp"
#include "qttparquet/affine/affine_mpo.hpp"
#include "qttparquet/fit/contract.hpp"
#include "qttparquet/train/contraction_pattern.hpp"

namespace qttparquet::bindings::products {

std::pair<AnyTrain, Shape> affine_mpo(const AffineMap& map, Index bits, Boundary boundary,
                                      Layout layout) {
  const Mpo<double> mpo = qttparquet::affine_mpo(map, bits, boundary, layout);
  return {{.real = mpo.train()}, mpo.columns()};
}

AnyProduct of_pattern(const std::string& pattern, const AnyTrain& first, const AnyTrain& second,
                      Index bits, Layout layout) {
  return first.visit([&]<class T>(const TrainPtr<T>& t) {
    return erase(ContractionPattern(pattern)(t, content<T>(second), bits, layout));
  });
}

std::pair<AnyProduct, Shape> of_operators(const AnyTrain& first, const Shape& first_columns,
                                          const AnyTrain& second, const Shape& second_columns) {
  return first.visit([&]<class T>(const TrainPtr<T>& t) {
    auto result = Mpo<T>(t, first_columns) * Mpo<T>(content<T>(second), second_columns);
    return std::pair(erase(std::move(result.product)), std::move(result.columns));
  });
}

AnyOperand to_operand(const AnyProduct& product) {
  return product.visit([]<class T>(const std::shared_ptr<const Product<T>>& p) {
    return make_operand<ContractionOperand, T>(*p);
  });
}

AnyTrain to_train(const AnyProduct& product) {
  return product.visit([](const auto& p) { return erase(p->to_train()); });
}

AnyApproximation contract(const AnyProduct& product, const Tolerance& tolerance,
                          Contraction method) {
  return product.visit(
      [&](const auto& p) { return erase(qttparquet::contract(*p, tolerance, method)); });
}

AnyApproximation fit(const AnyOperand& operand, const AnyTrain& start, const Tolerance& tolerance) {
  return operand.visit([&]<class T>(const OperandPtr<T>& x) {
    Random random(0);
    return erase(qttparquet::fit(*x, *content<T>(start), tolerance, random));
  });
}

}  // namespace qttparquet::bindings::products
