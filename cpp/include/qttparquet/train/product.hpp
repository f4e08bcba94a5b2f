// Two trains that are multiplied site by site: what every kind of contraction has in common.
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

/// One product of a slice of each factor.
struct Term {
  Index first;   ///< digit of the first factor
  Index second;  ///< digit of the second factor
};

/// For each digit of the result at one site, the terms that add up to it.
using SiteTerms = std::vector<std::vector<Term>>;

/// The train with the slices Σ first[term.first] ⊗ second[term.second], not yet formed.
template <Scalar T>
struct Product {
  TrainPtr<T> first;
  TrainPtr<T> second;
  std::vector<SiteTerms> terms;

  [[nodiscard]] Shape shape() const {
    Shape digits;
    for (const SiteTerms& site : terms) digits.push_back(std::ssize(site));
    return digits;
  }

  /// A first guess at the rank after truncation: products of vertices stay near their factors.
  [[nodiscard]] Index likely_rank() const {
    return std::max(first->rank(), second->rank()) * 5 / 4;
  }

  /// The exact train, whose bonds are the products of the factors' bonds.
  [[nodiscard]] TensorTrain<T> to_train() const {
    const auto legs = [&](Index site) {
      return std::array{first->core(site).left() * second->core(site).left(),
                        std::ssize(terms[site]),
                        first->core(site).right() * second->core(site).right()};
    };
    require_storable(first->sites(), legs);
    std::vector<Core<T>> cores;
    for (Index site = 0; site < first->sites(); ++site) {
      InterruptScope::poll();
      const auto [left, digits, right] = legs(site);
      auto core = Core<T>::zero(left, digits, right);
      for (Index digit = 0; digit < digits; ++digit) {
        for (const Term term : terms[site][digit]) {
          add_kronecker(core.slice(digit), first->core(site).slice(term.first),
                        second->core(site).slice(term.second));
        }
      }
      cores.push_back(std::move(core));
    }
    return TensorTrain<T>(std::move(cores));
  }

 private:
  static void add_kronecker(WritableView<T> sum, const MatrixView<T>& a, const MatrixView<T>& b) {
    for (Index i = 0; i < a.rows(); ++i) {
      for (Index j = 0; j < a.cols(); ++j) {
        add_into(sum.block(i * b.rows(), j * b.cols(), b.rows(), b.cols()), a(i, j), b);
      }
    }
  }
};

namespace detail {

/// Regroups the cores of a factor, so that its sites line up with those of the other.
template <Scalar T>
class Regrouping {
 public:
  explicit Regrouping(const TensorTrain<T>& train) : source_(&train) {}

  /// The next `count` cores become one site. No cores at all become an identity.
  void take(Index count) {
    Core<T> core = count > 0 ? source_->core(taken_)
                             : Core<T>::identity(cores_.empty() ? 1 : cores_.back().right());
    for (Index i = 1; i < count; ++i) core = merge(core, source_->core(taken_ + i));
    taken_ += count;
    cores_.push_back(std::move(core));
  }

  [[nodiscard]] Index taken() const { return taken_; }
  [[nodiscard]] TrainPtr<T> finish() { return share(TensorTrain<T>(std::move(cores_))); }

 private:
  const TensorTrain<T>* source_;
  Index taken_ = 0;
  std::vector<Core<T>> cores_;
};

}  // namespace detail
}  // namespace qttparquet
