// The product of two trains, summed over some of their variables.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/blas.hpp"
#include "qttparquet/contraction_pattern.hpp"
#include "qttparquet/operand.hpp"

namespace qttparquet {

/// The environment of a partial index is a matrix E with a leg on each train, stored as one row.
/// A digit turns it into Σ aᵀ E b over the terms of the pattern, which costs O(D³).
template <Scalar T>
class ContractionOperand final : public BilinearOperand<T> {
 public:
  ContractionOperand(ContractionPattern pattern, TrainPtr<T> first, TrainPtr<T> second)
      : BilinearOperand<T>(pattern.result_shape(first->shape(), second->shape())),
        pattern_(std::move(pattern)),
        first_(std::move(first)),
        second_(std::move(second)) {}

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                      std::span<const Branch> branches) const override {
    const Core<T>& a = first_->core(site);
    const Core<T>& b = second_->core(site);
    return {.vectors = side == Side::left
                           ? advance_pair(parents.vectors, a, b, branches)
                           : advance_pair(parents.vectors, a.mirrored(), b.mirrored(), branches)};
  }

 private:
  [[nodiscard]] Matrix<T> advance_pair(const Matrix<T>& parents, const Core<T>& a, const Core<T>& b,
                                       std::span<const Branch> branches) const {
    // Siblings are taken together, because they share the half products E b.
    std::vector<Index> order(branches.size());
    std::iota(order.begin(), order.end(), Index{0});
    std::ranges::stable_sort(order, {}, [&](Index i) { return branches[i].parent; });
    std::vector<Matrix<T>> half_products(b.digits(), Matrix<T>(a.left(), b.right()));
    std::vector<Index> owner(b.digits(), -1);

    Matrix<T> result(std::ssize(branches), a.right() * b.right());
    for (const Index i : order) {
      const auto [parent, digit] = branches[i];
      const Eigen::Map<const Matrix<T>> before(&parents(parent, 0), a.left(), b.left());
      Eigen::Map<Matrix<T>> after(&result(i, 0), a.right(), b.right());
      T keep = 0;
      for (const auto term : pattern_.terms(digit)) {
        Matrix<T>& half = half_products[term.second];
        if (std::exchange(owner[term.second], parent) != parent) {
          multiply_into(half, before, b.slice(term.second));
        }
        multiply_into(after, a.slice(term.first).transpose(), half, std::exchange(keep, T{1}));
      }
    }
    return result;
  }

  ContractionPattern pattern_;
  TrainPtr<T> first_;
  TrainPtr<T> second_;
};

}  // namespace qttparquet
