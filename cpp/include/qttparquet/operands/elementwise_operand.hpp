// Elementwise sums and products of operands.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/operands/operand.hpp"

namespace qttparquet {

/// Carries the environments of several operands of one shape along, side by side.
template <Scalar T>
class ElementwiseOperand : public Operand<T> {
 public:
  [[nodiscard]] Environment<T> edge(Side side) const final {
    Environment<T> result;
    for (const OperandPtr<T>& operand : operands_) result.parts.push_back(operand->edge(side));
    return result;
  }

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                      std::span<const Branch> branches) const final {
    Environment<T> result;
    for (Index i = 0; i < std::ssize(operands_); ++i) {
      result.parts.push_back(operands_[i]->extend(parents.parts[i], side, site, branches));
    }
    return result;
  }

 protected:
  explicit ElementwiseOperand(const std::vector<OperandPtr<T>>& operands)
      : Operand<T>(common_shape(operands)), operands_(operands) {}

  [[nodiscard]] const std::vector<OperandPtr<T>>& operands() const { return operands_; }

  [[nodiscard]] Matrix<T> pair_part(Index i, const Environment<T>& rows, Side side,
                                    const Environment<T>& columns) const {
    return operands_[i]->pair(rows.parts[i], side, columns.parts[i]);
  }

 private:
  static Shape common_shape(const std::vector<OperandPtr<T>>& operands) {
    detail::require(!operands.empty(), "an elementwise operation needs at least one operand");
    for (const OperandPtr<T>& operand : operands) {
      detail::require(operand->shape() == operands.front()->shape(),
                      "the operands differ in their number of variables or bits");
    }
    return operands.front()->shape();
  }

  std::vector<OperandPtr<T>> operands_;
};

/// Σ coefficients[i] · operands[i]
template <Scalar T>
class SumOperand final : public ElementwiseOperand<T> {
 public:
  SumOperand(std::vector<T> coefficients, const std::vector<OperandPtr<T>>& operands)
      : ElementwiseOperand<T>(operands), coefficients_(std::move(coefficients)) {
    detail::require(coefficients_.size() == operands.size(), "each term needs one coefficient");
  }

  [[nodiscard]] bool is_linear() const override {
    return std::ranges::all_of(this->operands(), &Operand<T>::is_linear);
  }

  [[nodiscard]] Matrix<T> pair(const Environment<T>& rows, Side side,
                               const Environment<T>& columns) const override {
    Matrix<T> values = this->pair_part(0, rows, side, columns);
    values *= coefficients_.front();
    for (Index i = 1; i < std::ssize(coefficients_); ++i) {
      this->operands()[i]->add_pair(values, coefficients_[i], rows.parts[i], side,
                                    columns.parts[i]);
    }
    return values;
  }

 private:
  std::vector<T> coefficients_;
};

/// first · second, point by point
template <Scalar T>
class ProductOperand final : public ElementwiseOperand<T> {
 public:
  ProductOperand(OperandPtr<T> first, OperandPtr<T> second)
      : ElementwiseOperand<T>({std::move(first), std::move(second)}) {}

  [[nodiscard]] bool is_linear() const override { return false; }

  [[nodiscard]] Matrix<T> pair(const Environment<T>& rows, Side side,
                               const Environment<T>& columns) const override {
    Matrix<T> values = this->pair_part(0, rows, side, columns);
    values.array() *= this->pair_part(1, rows, side, columns).array();
    return values;
  }
};

}  // namespace qttparquet
