// One three-leg tensor of a train, and the step that carries row vectors through it.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/blas.hpp"
#include "qttparquet/branch.hpp"
#include "qttparquet/matrix.hpp"

namespace qttparquet {

/// A tensor with legs (left bond, digit, right bond), stored in that order.
template <Scalar T>
class Core {
 public:
  /// From the matrix whose rows run over (left bond, digit).
  Core(Matrix<T> unfolding, Index digits) : unfolding_(std::move(unfolding)), digits_(digits) {
    detail::require(digits > 0 && unfolding_.size() > 0 && unfolding_.rows() % digits == 0,
                    "a core needs at least one digit and bonds of at least one");
  }

  static Core zero(Index left, Index digits, Index right) {
    return {Matrix<T>::Zero(left * digits, right), digits};
  }

  /// A core without a choice of digit that passes its bond through.
  static Core identity(Index bond) { return {Matrix<T>::Identity(bond, bond), 1}; }

  /// From the matrix whose columns run over (digit, right bond).
  static Core from_wide(Matrix<T> wide, Index digits) {
    const Index rows = wide.rows() * digits;
    return {reshaped(std::move(wide), rows), digits};
  }

  [[nodiscard]] Index left() const { return unfolding_.rows() / digits_; }
  [[nodiscard]] Index digits() const { return digits_; }
  [[nodiscard]] Index right() const { return unfolding_.cols(); }
  [[nodiscard]] const Matrix<T>& unfolding() const { return unfolding_; }

  /// The matrix whose columns run over (digit, right bond).
  [[nodiscard]] MatrixView<T> wide() const {
    return {unfolding_.data(), left(), digits_ * right(), Eigen::OuterStride<>(digits_ * right())};
  }

  [[nodiscard]] bool is_identity() const {
    return digits_ == 1 && left() == right() && unfolding_.isIdentity(0);
  }

  /// The bond that one reaches on crossing the core from `side`.
  [[nodiscard]] Index bond_beyond(Side side) const { return side == Side::left ? right() : left(); }

  /// The left × right matrix of one digit.
  [[nodiscard]] MatrixView<T> slice(Index digit) const {
    return {&unfolding_(digit, 0), left(), right(), Eigen::OuterStride<>(digits_ * right())};
  }
  [[nodiscard]] auto slice(Index digit) {
    return Eigen::Map<Matrix<T>, Eigen::Unaligned, Eigen::OuterStride<>>(
        &unfolding_(digit, 0), left(), right(), Eigen::OuterStride<>(digits_ * right()));
  }

  /// The core with its bonds exchanged.
  [[nodiscard]] Core mirrored() const {
    Core result = zero(right(), digits_, left());
    for (Index digit = 0; digit < digits_; ++digit) result.slice(digit) = slice(digit).transpose();
    return result;
  }

 private:
  Matrix<T> unfolding_;
  Index digits_;
};

/// Two neighbours as one core, in whose digit that of `first` is the higher part.
template <Scalar T>
Core<T> merge(const Core<T>& first, const Core<T>& second) {
  const Index digits = first.digits() * second.digits();
  return {reshaped(multiply(first.unfolding(), second.wide()), first.left() * digits), digits};
}

/// For each branch, its parent's row of `vectors` times the slice of its digit, entered from
/// `side`.
template <Scalar T>
Matrix<T> advance(const MatrixView<T>& vectors, const Core<T>& core, Side side,
                  std::span<const Branch> branches) {
  std::vector<std::vector<Index>> members(core.digits());
  for (Index i = 0; i < std::ssize(branches); ++i) members[branches[i].digit].push_back(i);

  Matrix<T> result(std::ssize(branches), core.bond_beyond(side));
  for (Index digit = 0; digit < core.digits(); ++digit) {
    const std::vector<Index>& rows = members[digit];
    if (rows.empty()) continue;
    Matrix<T> parents(std::ssize(rows), vectors.cols());
    for (Index i = 0; i < parents.rows(); ++i)
      parents.row(i) = vectors.row(branches[rows[i]].parent);
    const Matrix<T> children = side == Side::left
                                   ? multiply(parents, core.slice(digit))
                                   : multiply(parents, core.slice(digit).transpose());
    for (Index i = 0; i < children.rows(); ++i) result.row(rows[i]) = children.row(i);
  }
  return result;
}

template <Scalar T>
Matrix<T> advance(const Matrix<T>& vectors, const Core<T>& core, Side side,
                  std::span<const Branch> branches) {
  const MatrixView<T> view(vectors.data(), vectors.rows(), vectors.cols(),
                           Eigen::OuterStride<>(vectors.cols()));
  return advance(view, core, side, branches);
}

}  // namespace qttparquet
