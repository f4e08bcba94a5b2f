// The product of two trains as an operand.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/blas.hpp"
#include "qttparquet/operand.hpp"
#include "qttparquet/product.hpp"

namespace qttparquet {

/// The environment of a partial index is a matrix E with a leg on each train, stored as one row.
/// A digit turns it into Σ aᵀ E b over its terms, which costs O(D³).
template <Scalar T>
class ContractionOperand final : public BilinearOperand<T> {
 public:
  explicit ContractionOperand(Product<T> product)
      : BilinearOperand<T>(product.shape()), product_(std::move(product)) {}

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                      std::span<const Branch> branches) const override {
    const Core<T>& a = product_.first->core(site);
    const Core<T>& b = product_.second->core(site);
    const SiteTerms& terms = product_.terms[site];
    return {.vectors = side == Side::left ? advance_pair(parents.vectors, a, b, terms, branches)
                                          : advance_pair(parents.vectors, a.mirrored(),
                                                         b.mirrored(), terms, branches)};
  }

 private:
  static Matrix<T> advance_pair(const Matrix<T>& parents, const Core<T>& a, const Core<T>& b,
                                const SiteTerms& terms, std::span<const Branch> branches) {
    // Siblings are taken together, because they share the half products E b.
    std::vector<Index> order(branches.size());
    std::iota(order.begin(), order.end(), Index{0});
    std::ranges::sort(order, {}, [&](Index i) { return branches[i].parent; });
    std::vector<Matrix<T>> half_products(b.digits(), Matrix<T>(a.left(), b.right()));
    std::vector<Index> owner(b.digits(), -1);
    const bool skips_b = b.is_identity();

    Matrix<T> result(std::ssize(branches), a.right() * b.right());
    for (const Index i : order) {
      const auto [parent, digit] = branches[i];
      const Eigen::Map<const Matrix<T>> before(&parents(parent, 0), a.left(), b.left());
      Eigen::Map<Matrix<T>> after(&result(i, 0), a.right(), b.right());
      T keep = 0;
      for (const Term term : terms[digit]) {
        Matrix<T>& half = half_products[term.second];
        if (std::exchange(owner[term.second], parent) != parent) {
          if (skips_b) {
            half = before;
          } else {
            multiply_into(half, before, b.slice(term.second));
          }
        }
        multiply_into(after, a.slice(term.first).transpose(), half, std::exchange(keep, T{1}));
      }
    }
    return result;
  }

  Product<T> product_;
};

}  // namespace qttparquet
