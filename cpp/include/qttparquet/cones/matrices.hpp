// Adds the terms at y and at -y to a sum, for factors that are small complex matrices.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "qttparquet/cones/accumulate.hpp"

namespace qttparquet::cones {

/// sums[P × P × size²] += decay · (left(±x, y) right(x', y)ᵀ + left(±x, -y) right(x', -y)ᵀ)
///
/// At each node this is one real product. Its lanes are those of the left factor, its depth runs
/// over the columns and both signs of y, and its weights are Re and Im of the right factor.
class MatrixProducts {
 public:
  /// The entries of each factor lie `entry_step` apart, row by row.
  MatrixProducts(Numbers numbers, const Source& left, const Source& right,
                 std::span<const int> parities, Index entry_step)
      : size_(std::ssize(parities)),
        entry_step_(entry_step),
        values_(2 * size_ * size_),
        weights_(4 * size_ * size_),
        products_(2 * size_ * size_) {
    for (const int row : parities) {
      for (const int column : parities) {
        signs_.emplace_back(numbers, left.y_is_larger, right.y_is_larger, row * column);
      }
    }
  }

  QTTPARQUET_MULTIVERSION void add(const Decay& decay, const Term& term, Steps<const Lanes> left,
                                   Steps<const Lanes> right, Lanes* sums) {
    const Index p = decay.axis->size();
    std::array<double, most_nodes> weights;  // NOLINT(*-member-init): each row fills it
    for (Index i = 0; i < p; ++i) {
      decay.row(term, i, p, weights.data());
      for (Index j = 0; j < p; ++j, sums += size_ * size_) {
        // With a constant size, the loops of the smallest matrices unroll.
        if (size_ == 2) {
          add_one(2, &left(i, j), &right(i, j), weights[j], sums);
        } else if (size_ == 3) {
          add_one(3, &left(i, j), &right(i, j), weights[j], sums);
        } else {
          add_one(size_, &left(i, j), &right(i, j), weights[j], sums);
        }
      }
    }
  }

 private:
  [[gnu::always_inline]] void add_one(Index size, const Lanes* left, const Lanes* right,
                                      double weight, Lanes* sums) {
    using Register = Lanes::Register;
    const Index depth = 2 * size;
    const Index step = entry_step_;
    const Signs* const signs = signs_.data();
    const Steps<Lanes> values{values_.data(), size, 1};
    const Steps<double> weights{weights_.data(), depth, 1};
    const Steps<Lanes> products{products_.data(), size, 1};
    for (Index row = 0; row < size; ++row) {
      for (Index column = 0; column < size; ++column) {
        const Index entry = row * size + column;
        const Register l = left[entry * step].all;
        values(2 * column, row).all = l * signs[entry].left_at_y.all;
        values(2 * column + 1, row).all =
            __builtin_shufflevector(l, l, 2, 3, 0, 1) * signs[entry].left_at_minus_y.all;
        const Register r = right[entry * step].all * signs[entry].right.all * weight;
        weights(2 * column, 2 * row) = r[0];
        weights(2 * column, 2 * row + 1) = r[1];
        weights(2 * column + 1, 2 * row) = r[2];
        weights(2 * column + 1, 2 * row + 1) = r[3];
      }
    }
    detail::multiply_in_tiles(
        {depth, depth, size, {weights.first, 1, depth}, {values.first, size, 1}, products});
    for (Index row = 0; row < size; ++row) {
      for (Index column = 0; column < size; ++column) {
        const Register of_imag = products(2 * column + 1, row).all;
        sums[row * size + column].all +=
            products(2 * column, row).all +
            __builtin_shufflevector(of_imag, of_imag, 1, 0, 3, 2) * Register{-1, 1, -1, 1};
      }
    }
  }

  Index size_;
  Index entry_step_;
  std::vector<Signs> signs_;
  std::vector<Lanes> values_;
  std::vector<double> weights_;
  std::vector<Lanes> products_;
};

}  // namespace qttparquet::cones
