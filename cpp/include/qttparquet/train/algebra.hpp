// Exact linear operations on trains.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "qttparquet/train/grid.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

template <Scalar T>
TensorTrain<T> scaled(const TensorTrain<T>& train, T factor) {
  std::vector<Core<T>> cores = train.cores();
  Matrix<T> first = cores.front().unfolding();
  first *= factor;
  cores.front() = Core<T>(std::move(first), cores.front().digits());
  return TensorTrain<T>(std::move(cores));
}

/// The bonds of the sum are the sums of the bonds.
template <Scalar T>
TensorTrain<T> add(const TensorTrain<T>& a, const TensorTrain<T>& b) {
  detail::require(a.shape() == b.shape(), "the terms differ in their number of variables or bits");
  std::vector<Core<T>> cores;
  for (Index site = 0; site < a.sites(); ++site) {
    const Core<T>& upper = a.core(site);
    const Core<T>& lower = b.core(site);
    auto core = Core<T>::zero(site == 0 ? 1 : upper.left() + lower.left(), upper.digits(),
                              site + 1 == a.sites() ? 1 : upper.right() + lower.right());
    for (Index digit = 0; digit < core.digits(); ++digit) {
      WritableView<T> sum = core.slice(digit);
      copy_into(sum.topLeftCorner(upper.left(), upper.right()), upper.slice(digit));
      add_into(sum.bottomRightCorner(lower.left(), lower.right()), 1, lower.slice(digit));
    }
    cores.push_back(std::move(core));
  }
  return TensorTrain<T>(std::move(cores));
}

template <Scalar T>
TensorTrain<T> conjugated(const TensorTrain<T>& train) {
  std::vector<Core<T>> cores;
  for (const Core<T>& core : train.cores()) {
    cores.emplace_back(conjugate(core.unfolding()), core.digits());
  }
  return TensorTrain<T>(std::move(cores));
}

template <Scalar T>
TensorTrain<Complex> to_complex(const TensorTrain<T>& train) {
  std::vector<Core<Complex>> cores;
  for (const Core<T>& core : train.cores()) {
    Matrix<Complex> entries(core.unfolding().rows(), core.right());
    std::copy_n(core.unfolding().data(), entries.size(), entries.data());
    cores.emplace_back(std::move(entries), core.digits());
  }
  return TensorTrain<Complex>(std::move(cores));
}

/// The real part, at twice the bond dimensions: each entry a + ib becomes the block (a b; -b a).
template <Scalar T>
TensorTrain<double> real_part(const TensorTrain<T>& train) {
  std::vector<Core<double>> cores;
  for (Index site = 0; site < train.sites(); ++site) {
    const Core<T>& from = train.core(site);
    auto to = Core<double>::zero((site == 0 ? 1 : 2) * from.left(), from.digits(),
                                 (site + 1 == train.sites() ? 1 : 2) * from.right());
    for (Index digit = 0; digit < from.digits(); ++digit) {
      const MatrixView<T> slice = from.slice(digit);
      WritableView<double> blocks = to.slice(digit);
      for (Index i = 0; i < to.left(); ++i) {
        for (Index j = 0; j < to.right(); ++j) {
          const T entry = slice(i % from.left(), j % from.right());
          const Index side = j / from.right() - i / from.left();  // of the diagonal
          blocks(i, j) =
              side == 0 ? std::real(entry) : static_cast<double>(side) * std::imag(entry);
        }
      }
    }
    cores.push_back(std::move(to));
  }
  return TensorTrain<double>(std::move(cores));
}

/// Merges each site that has a single digit into a neighbour.
template <Scalar T>
TensorTrain<T> without_trivial_sites(const TensorTrain<T>& train) {
  std::vector<Core<T>> cores;
  for (const Core<T>& core : train.cores()) {
    if (cores.empty() || (core.digits() > 1 && cores.back().digits() > 1)) {
      cores.push_back(core);
    } else {
      cores.back() = merge(cores.back(), core);
    }
  }
  return TensorTrain<T>(std::move(cores));
}

/// The sum over all but the `kept` variables, which stay in their order. If none is kept, the
/// result has a single entry.
template <Scalar T>
TensorTrain<T> partial_sum(const TensorTrain<T>& train, const Grid& grid,
                           const std::vector<bool>& kept) {
  grid.require_shape(train.shape());
  detail::require(std::ssize(kept) == grid.variables(), "each variable is either kept or summed");
  std::vector<Core<T>> cores;
  for (Index site = 0; site < train.sites(); ++site) {
    const IntegerVector present = grid.bits_of(site, grid.digits() - 1);
    const auto shortened = [&](Index whole) {
      const IntegerVector bits = grid.bits_of(site, whole);
      Index result = 0;
      for (Index variable = 0; variable < grid.variables(); ++variable) {
        if (kept[variable] && present(variable) == 1) result = 2 * result + bits(variable);
      }
      return result;
    };
    const Core<T>& from = train.core(site);
    auto to = Core<T>::zero(from.left(), shortened(grid.digits() - 1) + 1, from.right());
    for (Index digit = 0; digit < grid.digits(); ++digit) {
      add_into(to.slice(shortened(digit)), 1, from.slice(digit));
    }
    cores.push_back(std::move(to));
  }
  return without_trivial_sites(TensorTrain<T>(std::move(cores)));
}

/// Every entry, the last digit running fastest.
template <Scalar T>
Vector<T> to_dense(const TensorTrain<T>& train) {
  require_storable(1, [&](Index /*site*/) { return train.shape(); });
  // From both ends to the middle, so that nothing on the way is larger than the result.
  Core<T> head = Core<T>::identity(1);
  Core<T> tail = head;
  for (Index first = 0, last = train.sites() - 1; first <= last;) {
    if (head.digits() <= tail.digits()) {
      head = merge(head, train.core(first++));
    } else {
      tail = merge(train.core(last--), tail);
    }
  }
  Vector<T> entries(head.digits() * tail.digits());
  WritableView<T> square(entries.data(), head.digits(), tail.digits(),
                         Eigen::OuterStride<>(tail.digits()));
  multiply_into(square, head.unfolding(), tail.wide());
  return entries;
}

}  // namespace qttparquet
