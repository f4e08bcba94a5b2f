// Adds the terms at y and at -y to a sum, from the factors that were looked up at y ≥ 0.
#pragma once

#include <array>

#include "qttparquet/cones/axis.hpp"
#include "qttparquet/cones/numbers.hpp"
#include "qttparquet/cones/stretch.hpp"

namespace qttparquet::cones {

/// The weight of a term for each node of the two whole gaps: 1/((|y - h| + c)(y + h + c)).
struct Decay {
  const Axis* axis;
  Distance minus;
  Distance plus;
  double offset;

  [[gnu::always_inline]] void row(const Term& term, Index i, Index count, double* weights) const {
    const double below = minus.at(term) + offset + minus.of_gap[0] * axis->node(i);
    const double above = plus.at(term) + offset + plus.of_gap[0] * axis->node(i);
    const double* const nodes = axis->nodes().data();
    const double slope_below = minus.of_gap[1];
    const double slope_above = plus.of_gap[1];
    const double weight = term.weight;
    for (Index j = 0; j < count; ++j) {
      weights[j] = weight / ((below + slope_below * nodes[j]) * (above + slope_above * nodes[j]));
    }
  }
};

/// The lanes of a factor hold two signs of the smaller frequency, and the larger is positive. Each
/// sign that is asked for is thus one of the lanes, or the mirror image of one.
struct Signs {
  /// The mirror image of a function has the further sign `parity`.
  Signs(Numbers numbers, bool y_exceeds_a, bool y_exceeds_b, double parity = 1)
      : is_complex(numbers != Numbers::two_reals) {
    const double of_imag = numbers == Numbers::conjugated ? -parity : parity;
    const auto mirrored = [&](bool first, bool second) {
      return Lanes{
          {first ? parity : 1, first ? of_imag : 1, second ? parity : 1, second ? of_imag : 1}};
    };
    left_at_y = mirrored(false, !y_exceeds_a);
    left_at_minus_y = mirrored(y_exceeds_a, true);
    right = mirrored(false, y_exceeds_b);
  }

  Lanes left_at_y;
  Lanes left_at_minus_y;
  Lanes right;
  bool is_complex;
};

namespace detail {

template <bool IsComplex>
[[gnu::always_inline]] inline void add_product(const Signs& signs, const Lanes& left,
                                               const Lanes& right, double weight, Lanes& sum) {
  using Register = Lanes::Register;
  const Register r = right.all * signs.right.all * weight;
  const Register a = left.all * signs.left_at_y.all;
  const Register b =
      __builtin_shufflevector(left.all, left.all, 2, 3, 0, 1) * signs.left_at_minus_y.all;
  const Register at_y = __builtin_shufflevector(r, r, 0, 1, 0, 1);
  const Register at_minus_y = __builtin_shufflevector(r, r, 2, 3, 2, 3);
  if constexpr (IsComplex) {
    const Register of_real = a * __builtin_shufflevector(at_y, at_y, 0, 0, 2, 2) +
                             b * __builtin_shufflevector(at_minus_y, at_minus_y, 0, 0, 2, 2);
    const Register of_imag = a * __builtin_shufflevector(at_y, at_y, 1, 1, 3, 3) +
                             b * __builtin_shufflevector(at_minus_y, at_minus_y, 1, 1, 3, 3);
    sum.all +=
        of_real + __builtin_shufflevector(of_imag, of_imag, 1, 0, 3, 2) * Register{-1, 1, -1, 1};
  } else {
    sum.all += a * at_y + b * at_minus_y;
  }
}

}  // namespace detail

/// sums[P × P] += decay · (left(±x, y) right(y, x') + left(±x, -y) right(-y, x'))
QTTPARQUET_MULTIVERSION inline void add_products(const Signs& given, const Decay& decay,
                                                 const Term& term, Steps<const Lanes> left,
                                                 Steps<const Lanes> right, Lanes* sums) {
  const Signs signs = given;  // a copy, which the compiler may keep in registers
  const Index p = decay.axis->size();
  std::array<double, most_nodes> weights;  // NOLINT(*-member-init): each row fills it
  for (Index i = 0; i < p; ++i, sums += p) {
    decay.row(term, i, p, weights.data());
    if (signs.is_complex) {
      for (Index j = 0; j < p; ++j) {
        detail::add_product<true>(signs, left(i, j), right(i, j), weights[j], sums[j]);
      }
    } else {
      for (Index j = 0; j < p; ++j) {
        detail::add_product<false>(signs, left(i, j), right(i, j), weights[j], sums[j]);
      }
    }
  }
}

/// sums[P] += decay · (right(y, x') + right(-y, x'))
inline void add_factor(const Signs& signs, const Decay& decay, const Term& term,
                       Steps<const Lanes> right, Complex* sums) {
  for (Index i = 0; i < decay.axis->size(); ++i) {
    double weight = 0;
    decay.row(term, i, 1, &weight);
    const Lanes::Register r = right(i, 0).all * signs.right.all;
    sums[i] += weight * Complex(r[0] + r[2], r[1] + r[3]);
  }
}

}  // namespace qttparquet::cones
