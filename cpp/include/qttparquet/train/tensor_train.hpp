// A tensor train and its values at batches of points.
#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/train/branch.hpp"
#include "qttparquet/train/core.hpp"

namespace qttparquet {

/// The number of digits at each site.
using Shape = std::vector<Index>;

inline void check_digits(const Digits& points, const Shape& shape) {
  if (points.cols() == 0) return;
  detail::require(points.rows() == std::ssize(shape), "a point needs one digit for each site");
  for (Index site = 0; site < points.rows(); ++site) {
    for (const Index digit : row_of(points, site)) {
      detail::require(digit >= 0 && digit < shape[site], "a digit is out of range");
    }
  }
}

/// Refuses an exact result of more than 2^29 numbers. `legs` gives the dimensions of a core.
template <std::invocable<Index> Legs>
void require_storable(Index sites, const Legs& legs) {
  double entries = 0;
  for (Index site = 0; site < sites; ++site) {
    double size = 1;
    for (const Index leg : legs(site)) size *= static_cast<double>(leg);
    entries += size;
  }
  if (entries > 0x1p29) {
    throw std::length_error("the exact result would hold more than the limit of 2^29 numbers");
  }
}

/// The tensor t(s₁, …, s_L) = core₁[s₁] ⋯ core_L[s_L].
template <Scalar T>
class TensorTrain {
 public:
  explicit TensorTrain(std::vector<Core<T>> cores) : cores_(std::move(cores)) {
    detail::require(!cores_.empty(), "a train needs at least one core");
    detail::require(cores_.front().left() == 1 && cores_.back().right() == 1,
                    "the outer bonds of a train must be 1");
    for (Index site = 1; site < sites(); ++site) {
      detail::require(cores_[site - 1].right() == cores_[site].left(),
                      "neighbouring cores must agree on the bond between them");
    }
  }

  static TensorTrain constant(const Shape& shape, T value) {
    std::vector<Core<T>> cores;
    for (const Index digits : shape) {
      cores.emplace_back(Matrix<T>::Constant(digits, 1, cores.empty() ? value : T{1}), digits);
    }
    return TensorTrain(std::move(cores));
  }

  [[nodiscard]] Index sites() const { return std::ssize(cores_); }
  [[nodiscard]] const Core<T>& core(Index site) const { return cores_[site]; }
  [[nodiscard]] const std::vector<Core<T>>& cores() const { return cores_; }

  [[nodiscard]] Shape shape() const {
    Shape digits;
    for (const Core<T>& core : cores_) digits.push_back(core.digits());
    return digits;
  }

  /// The dimensions of the inner bonds.
  [[nodiscard]] std::vector<Index> bond_dims() const {
    std::vector<Index> dims;
    for (Index site = 1; site < sites(); ++site) dims.push_back(cores_[site].left());
    return dims;
  }

  /// The largest bond dimension.
  [[nodiscard]] Index rank() const {
    Index largest = 1;
    for (const Core<T>& core : cores_) largest = std::max(largest, core.left());
    return largest;
  }

  /// The same tensor with its sites in reverse order.
  [[nodiscard]] TensorTrain mirrored() const {
    std::vector<Core<T>> cores;
    for (Index site = sites() - 1; site >= 0; --site) cores.push_back(cores_[site].mirrored());
    return TensorTrain(std::move(cores));
  }

  /// The values at many points. Points that start with the same digits share that work.
  [[nodiscard]] Vector<T> evaluate(const Digits& points) const {
    check_digits(points, shape());
    constexpr Index batch = 4096;  // bounds the memory, and is long enough for BLAS
    Vector<T> values(points.cols());
    for (Index start = 0; start < points.cols(); start += batch) {
      PartialPoints heads(
          copy_of(points.middleCols(start, std::min(batch, points.cols() - start))));
      Matrix<T> vectors = Matrix<T>::Ones(1, 1);
      for (Index site = 0; site < sites(); ++site) {
        BranchSet longer(vectors.rows(), cores_[site].digits());
        heads.grow(site, longer);
        vectors = advance(vectors, cores_[site], Side::left, longer.branches());
      }
      for (Index i = start; const Index member : heads.members()) values(i++) = vectors(member, 0);
    }
    return values;
  }

 private:
  std::vector<Core<T>> cores_;
};

template <Scalar T>
using TrainPtr = std::shared_ptr<const TensorTrain<T>>;

template <Scalar T>
TrainPtr<T> share(TensorTrain<T> train) {
  return std::make_shared<const TensorTrain<T>>(std::move(train));
}

}  // namespace qttparquet
