// One three-leg tensor of a train, and the step that carries row vectors through it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/train/branch.hpp"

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
  [[nodiscard]] WritableView<T> slice(Index digit) {
    return {&unfolding_(digit, 0), left(), right(), Eigen::OuterStride<>(digits_ * right())};
  }

  /// The core with its bonds exchanged.
  [[nodiscard]] Core mirrored() const {
    Core result = zero(right(), digits_, left());
    for (Index digit = 0; digit < digits_; ++digit) {
      copy_into(result.slice(digit), slice(digit).transpose());
    }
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

namespace detail {

template <Scalar T>
void copy_row(const auto& from, Index from_row, Matrix<T>& to, Index to_row) {
  std::copy_n(row_of(from, from_row).data(), to.cols(), row_of(to, to_row).data());
}

/// Every child of every row of `vectors`, the digit running fastest.
template <Scalar T>
Matrix<T> advance_all(const MatrixView<T>& vectors, const Core<T>& core, Side side) {
  const Index children = vectors.rows() * core.digits();
  if (side == Side::left) return reshaped(multiply(vectors, core.wide()), children);
  Matrix<T> wide(vectors.rows(), core.digits() * core.left());
  for (Index digit = 0; digit < core.digits(); ++digit) {
    auto block = wide.middleCols(digit * core.left(), core.left());
    multiply_into(block, vectors, core.slice(digit).transpose());
  }
  return reshaped(std::move(wide), children);
}

template <Scalar T>
Matrix<T> advance_some(const MatrixView<T>& vectors, const Core<T>& core, Side side,
                       std::span<const Branch> branches) {
  std::vector<std::vector<Index>> members(core.digits());
  for (Index i = 0; i < std::ssize(branches); ++i) members[branches[i].digit].push_back(i);

  Matrix<T> result(std::ssize(branches), core.bond_beyond(side));
  for (Index digit = 0; digit < core.digits(); ++digit) {
    const std::vector<Index>& rows = members[digit];
    if (rows.empty()) continue;
    Matrix<T> parents(std::ssize(rows), vectors.cols());
    for (Index i = 0; i < parents.rows(); ++i)
      copy_row(vectors, branches[rows[i]].parent, parents, i);
    const Matrix<T> children = side == Side::left
                                   ? multiply(parents, core.slice(digit))
                                   : multiply(parents, core.slice(digit).transpose());
    for (Index i = 0; i < children.rows(); ++i) copy_row(children, i, result, rows[i]);
  }
  return result;
}

}  // namespace detail

/// For each branch, its parent's row of `vectors` times the slice of its digit, entered from
/// `side`.
template <Scalar T>
Matrix<T> advance(const MatrixView<T>& vectors, const Core<T>& core, Side side,
                  std::span<const Branch> branches) {
  const Index count = std::ssize(branches);
  if (count < vectors.rows() * core.digits()) {
    return detail::advance_some(vectors, core, side, branches);
  }
  Matrix<T> all = detail::advance_all(vectors, core, side);
  const auto position = [&](Index i) {
    return branches[i].parent * core.digits() + branches[i].digit;
  };
  bool is_in_order = true;
  for (Index i = 0; i < count; ++i) is_in_order = is_in_order && position(i) == i;
  if (is_in_order) return all;
  Matrix<T> result(count, all.cols());
  for (Index i = 0; i < count; ++i) detail::copy_row(all, position(i), result, i);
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
