// Lazy operands: tensors that can be sampled on a cross without ever being built.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/train/branch.hpp"
#include "qttparquet/train/core.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

/// What an operand must remember of a set of partial indices. Each member has a row in `vectors`,
/// in `labels` and in every part; a matrix that the operand does not need stays empty.
template <Scalar T>
struct Environment {
  Matrix<T> vectors{};               ///< the operand's cores, contracted up to the bond
  IntegerMatrix labels{};            ///< discrete state: a carry, or the bits so far
  std::vector<Environment> parts{};  ///< those of the operands that it is made of

  [[nodiscard]] Environment select(const std::vector<Index>& members) const {
    Environment result;
    if (vectors.size() > 0) result.vectors = rows_at(vectors, members);
    if (labels.size() > 0) result.labels = rows_at(labels, members);
    for (const Environment& part : parts) result.parts.push_back(part.select(members));
    return result;
  }

  /// These members and then those of `more`, for a linear operand.
  [[nodiscard]] Environment followed_by(const Environment& more) const {
    Environment result;
    result.vectors = blank_matrix<T>(vectors.rows() + more.vectors.rows(), vectors.cols());
    copy_into(result.vectors.middleRows(0, vectors.rows()), vectors);
    copy_into(result.vectors.middleRows(vectors.rows(), more.vectors.rows()), more.vectors);
    for (Index i = 0; i < std::ssize(parts); ++i) {
      result.parts.push_back(parts[i].followed_by(more.parts[i]));
    }
    return result;
  }

  /// Linear combinations of the members, which mean something only to a linear operand.
  [[nodiscard]] Environment mix(const Matrix<T>& weights) const {
    Environment result;
    if (vectors.size() > 0) result.vectors = multiply(weights, vectors);
    for (const Environment& part : parts) result.parts.push_back(part.mix(weights));
    return result;
  }
};

template <Scalar T>
class Operand {
 public:
  virtual ~Operand() = default;
  Operand(const Operand&) = delete;
  Operand(Operand&&) = delete;
  Operand& operator=(const Operand&) = delete;
  Operand& operator=(Operand&&) = delete;

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Index sites() const { return std::ssize(shape_); }

  /// Whether the values are linear in each environment, so that environments may be mixed.
  [[nodiscard]] virtual bool is_linear() const = 0;

  /// The environment of the one empty index at an end.
  [[nodiscard]] virtual Environment<T> edge(Side side) const = 0;

  /// The environment of `branches`, whose digits belong to `site` and whose parents to `parents`.
  [[nodiscard]] virtual Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                              std::span<const Branch> branches) const = 0;

  /// The environment of every child of `count` parents, the digit running fastest.
  [[nodiscard]] Environment<T> extend_all(const Environment<T>& parents, Index count, Side side,
                                          Index site) const {
    return extend(parents, side, site, BranchSet::complete(count, shape_[site]).branches());
  }

  /// The values at all joins across a bond; `rows` starts at `side` and `columns` at the other end.
  [[nodiscard]] virtual Matrix<T> pair(const Environment<T>& rows, Side side,
                                       const Environment<T>& columns) const = 0;

  /// values += factor · pair(rows, side, columns), which some operands do without a temporary.
  virtual void add_pair(Matrix<T>& values, T factor, const Environment<T>& rows, Side side,
                        const Environment<T>& columns) const {
    add_into(values, factor, pair(rows, side, columns));
  }

 protected:
  explicit Operand(Shape shape) : shape_(std::move(shape)) {}

 private:
  Shape shape_;
};

/// The operand's values at single points.
template <Scalar T>
Vector<T> evaluate(const Operand<T>& operand, const Digits& points) {
  check_digits(points, operand.shape());
  constexpr Index batch = 1024;  // bounds the memory of the environments
  Vector<T> values(points.cols());
  for (Index start = 0; start < points.cols(); start += batch) {
    PartialPoints tails(copy_of(points.middleCols(start, std::min(batch, points.cols() - start))));
    Environment<T> environment = operand.edge(Side::right);
    for (Index site = operand.sites() - 1, count = 1; site >= 0; --site) {
      BranchSet longer(count, operand.shape()[site]);
      tails.grow(site, longer);
      environment = operand.extend(environment, Side::right, site, longer.branches());
      count = longer.size();
    }
    const Matrix<T> distinct = operand.pair(environment, Side::right, operand.edge(Side::left));
    for (Index i = start; const Index member : tails.members()) values(i++) = distinct(member, 0);
  }
  return values;
}

template <Scalar T>
using OperandPtr = std::shared_ptr<const Operand<T>>;

/// An operand whose values are inner products of a left and a right vector.
template <Scalar T>
class BilinearOperand : public Operand<T> {
 public:
  [[nodiscard]] bool is_linear() const final { return true; }

  [[nodiscard]] Environment<T> edge(Side /*side*/) const final {
    return {.vectors = Matrix<T>::Ones(1, 1)};
  }

  [[nodiscard]] Matrix<T> pair(const Environment<T>& rows, Side /*side*/,
                               const Environment<T>& columns) const final {
    return multiply(rows.vectors, columns.vectors.transpose());
  }

  void add_pair(Matrix<T>& values, T factor, const Environment<T>& rows, Side /*side*/,
                const Environment<T>& columns) const final {
    Matrix<T> weighted = columns.vectors;
    weighted *= factor;
    multiply_into(values, rows.vectors, weighted.transpose(), T{1});
  }

 protected:
  using Operand<T>::Operand;
};

template <Scalar T>
class TrainOperand final : public BilinearOperand<T> {
 public:
  explicit TrainOperand(TrainPtr<T> train)
      : BilinearOperand<T>(train->shape()), train_(std::move(train)) {}

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                      std::span<const Branch> branches) const override {
    return {.vectors = advance(parents.vectors, train_->core(site), side, branches)};
  }

 private:
  TrainPtr<T> train_;
};

}  // namespace qttparquet
