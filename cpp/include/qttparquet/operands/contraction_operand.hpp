// The product of two trains as an operand.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/linalg/small_products.hpp"
#include "qttparquet/operands/operand.hpp"
#include "qttparquet/threads/team.hpp"
#include "qttparquet/train/product.hpp"

namespace qttparquet {

namespace detail {

/// One site of a product, entered from one side: a digit turns a matrix E into Σ aᵀ E b.
template <Scalar T>
class ProductSite {
 public:
  ProductSite(const Product<T>& product, Index site, Side side)
      : a_transposed_(slices(product.first->core(site), opposite(side))),
        b_(slices(product.second->core(site), side)),
        b_digits_(product.second->core(site).digits()),
        skips_b_(product.second->core(site).is_identity()),
        terms_(&product.terms[site]) {}

  [[nodiscard]] Matrix<T> advance(const Matrix<T>& parents,
                                  std::span<const Branch> branches) const {
    // Siblings are taken together, because they share the half products E b.
    const std::vector<Index> order = by_parent(branches, parents.rows());

    const Index size = std::ssize(order);
    auto children = blank_matrix<T>(size, a_transposed_[0].rows() * b_[0].cols());
    const Index family = std::ssize(*terms_);
    const Index batch =
        family * (4 + batch_work / (family * b_[0].size() * a_transposed_[0].cols()));
    Team::share((size + batch - 1) / batch, [&](Index i) {
      const auto members = std::span(order).subspan(i * batch, std::min(batch, size - i * batch));
      fill(children, members, parents, branches);
    });
    return children;
  }

 private:
  static constexpr Index batch_work = 4'000'000;  ///< multiplications that are worth a thread

  /// The numbers of the branches, sorted by counting their parents.
  static std::vector<Index> by_parent(std::span<const Branch> branches, Index parents) {
    std::vector<Index> starts(parents + 1);
    for (const Branch branch : branches) ++starts[branch.parent + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Index> order(branches.size());
    for (Index i = 0; i < std::ssize(branches); ++i) order[starts[branches[i].parent]++] = i;
    return order;
  }

  /// With their rows on the bond at `side`.
  static AlignedMatrices<T> slices(const Core<T>& core, Side side) {
    AlignedMatrices<T> result(core.digits(), core.bond_beyond(opposite(side)),
                              core.bond_beyond(side));
    for (Index digit = 0; digit < core.digits(); ++digit) {
      if (side == Side::left) {
        copy_into(result[digit], core.slice(digit));
      } else {
        copy_into(result[digit], core.slice(digit).transpose());
      }
    }
    return result;
  }

  void fill(Matrix<T>& children, std::span<const Index> members, const Matrix<T>& parents,
            std::span<const Branch> branches) const {
    const Index a_before = a_transposed_[0].cols();
    const Index a_after = a_transposed_[0].rows();
    AlignedMatrices<T> halves(b_digits_, a_before, b_[0].cols());
    std::vector<Index> owner(b_digits_, -1);
    for (const Index i : members) {
      const auto [parent, digit] = branches[i];
      const MatrixView<T> before(&parents(parent, 0), a_before, b_[0].rows(),
                                 Eigen::OuterStride<>(b_[0].rows()));
      const WritableView<T> after(&children(i, 0), a_after, b_[0].cols(),
                                  Eigen::OuterStride<>(b_[0].cols()));
      T keep = 0;
      for (const auto [first, second] : (*terms_)[digit]) {
        if (std::exchange(owner[second], parent) != parent) {
          if (skips_b_) {
            copy_into(halves[second], before);
          } else {
            multiply_small(halves[second], before, b_[second]);
          }
        }
        multiply_small(after, a_transposed_[first], halves[second], std::exchange(keep, T{1}));
      }
    }
  }

  AlignedMatrices<T> a_transposed_;
  AlignedMatrices<T> b_;
  Index b_digits_;
  bool skips_b_;
  const SiteTerms* terms_;
};

}  // namespace detail

/// The environment of a partial index is a matrix with a leg on each train, stored as one row.
/// One more digit costs O(D³).
template <Scalar T>
class ContractionOperand final : public BilinearOperand<T> {
 public:
  explicit ContractionOperand(Product<T> product)
      : BilinearOperand<T>(product.shape()), product_(std::move(product)) {}

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                      std::span<const Branch> branches) const override {
    const detail::ProductSite<T> step(product_, site, side);
    return {.vectors = step.advance(parents.vectors, branches)};
  }

 private:
  Product<T> product_;
};

}  // namespace qttparquet
