// The product of two functions on cones, summed over all integers of the frequency between them.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "qttparquet/cones/accumulate.hpp"
#include "qttparquet/cones/lookup.hpp"
#include "qttparquet/cones/matrices.hpp"
#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/threads/team.hpp"

namespace qttparquet::cones {

/// f(x, y), for an outer frequency x and the y of a sum. Cones hold the half in which the first
/// frequency is the smaller, so a function that is not symmetric takes two arrays. Those of a
/// matrix have its entries one after another, row by row.
struct Factor {
  OnCones y_smaller;  ///< f(x', x)
  OnCones y_larger;   ///< f(x, x')
};

/// Sums with the weight w(y) = 1/((|y - h| + c)(|y + h| + c)), as two propagators fall. Their
/// factors tend to constants, and so can be interpolated. The cost is O(P⁴) for each term of a
/// rule.
///
/// The cores of this thread's `Team` share the work, and the result does not depend on their
/// number.
class LoopSums {
 public:
  /// `offset` is the c of the weight.
  LoopSums(Axis axis, const SumRules& rules, double offset)
      : axis_(std::move(axis)), gaps_(axis_), tail_(rules.to_infinity()), offset_(offset) {
    for (const double node : axis_.nodes()) {
      halves_.push_back({rules.lower_half(node), rules.lower_half(node + 1)});
    }
    for (Index i = 0; i < 3 * stretches; ++i) {
      const Stretch stretch(orders.at(i / stretches), i % stretches);
      plans_.push_back({stretch, {axis_, stretch.source('a')}, {axis_, stretch.source('b')}});
    }
  }

  /// Σ_y left(x, y) w(y) right(x', y)ᵀ, on the cones.
  ///
  /// The factors are complex matrices with a row for each of the `parities`, or else numbers. When
  /// both frequencies change sign, an entry takes the parities of its row and of its column.
  [[nodiscard]] std::vector<Complex> product(const Factor& left, const Factor& right,
                                             Numbers numbers,
                                             std::span<const int> parities = of_a_number) const {
    const Index p = axis_.size();
    const Index entries = std::ssize(parities) * std::ssize(parities);
    qttparquet::detail::require(entries == 1 || (entries > 1 && numbers != Numbers::two_reals),
                                "a matrix on cones has complex entries");
    const std::vector<Split> factors = split({left, right}, entries);
    std::vector<Lanes> sums(3 * stretches * p * p * p * entries);
    Team::share(3 * stretches * p, [&](Index task) {
      sum_products(plans_[task / p], task % p, factors, numbers, parities,
                   &sums[task * p * p * entries]);
    });
    std::vector<Complex> values(4 * p * p * p * entries);
    Team::share(3 * entries, [&](Index task) {
      const Index rank_of_h = task % 3;
      const Index entry = task / 3;
      const Lanes* const own = &sums[rank_of_h * stretches * p * p * p * entries + entry];
      gaps_.merge(over_stretches(own, entries), rank_of_h,
                  std::span(values).subspan(4 * p * p * p * entry));
    });
    return values;
  }

  /// (2h + c) Σ_y w(y) factor(x, y), which is bounded if the factor changes sign at |y| = h. P²
  /// values have x > h and the coordinates (2h, x - h - ½); the next P² have |x| < h and (h + x -
  /// ½, h - x - ½).
  [[nodiscard]] std::vector<Complex> sum(const Factor& factor, Numbers numbers) const {
    const Index p = axis_.size();
    const Split cubes = split({factor}, 1).front();
    std::vector<Complex> sums(6 * p * p);
    Team::share(6 * p, [&](Index task) {
      const Stretch stretch(task < 3 * p ? "hb" : "bh", task / p % 3);
      const Route route(axis_, stretch.source('b'));
      Lookup lookup(axis_, route, cubes.of(route.source));
      const Signs signs(numbers, false, route.source.y_is_larger);
      const Decay decay = decay_in(stretch);
      in_batches(terms(stretch, task % p), [&](std::span<const Term> batch) {
        lookup.prepare(batch);
        for (Index i = 0; i < std::ssize(batch); ++i) {
          add_factor(signs, decay, batch[i], lookup.values(i), &sums[task * p]);
        }
      });
    });
    const auto on_gaps = [&](Index order, Index i, Index j) {
      const Complex* const own = &sums[order * 3 * p * p];
      const double twice_h = axis_.node(i) + (order == 0 ? 0 : 2 * axis_.node(j) + 1);
      return (twice_h + offset_) *
             (own[i * p + j] + own[(p + j) * p + i] + own[(2 * p + j) * p + i]);
    };
    std::vector<Complex> values(2 * p * p);
    for (Index i = 0; i < p; ++i) {
      for (Index j = 0; j < p; ++j) values[i * p + j] = on_gaps(0, i, j);
      for (Index j = 0; j <= i; ++j) {
        Complex inside = 0;
        for (Index k = 0; k < p; ++k)
          inside += gaps_.at_differences()(i * p + j, k) * on_gaps(1, k, j);
        values[(p + j) * p + i] = numbers == Numbers::conjugated ? std::conj(inside) : inside;
        values[(p + i) * p + j] = inside;
      }
    }
    return values;
  }

  /// The floating-point operations in the matrix products of one `product` with so many rows.
  [[nodiscard]] double operations(double rows = 1) const {
    double total = 0;
    const auto p = static_cast<double>(axis_.size());
    for (const auto& [stretch, left, right] : plans_) {
      const double lookups = Lookup::cost(left.source, p) + Lookup::cost(right.source, p);
      const double each = rows * rows * (lookups + 4 * rows * p * p);
      for (Index node = 0; node < axis_.size(); ++node) {
        total += 2 * Lanes::count * each * static_cast<double>(terms(stretch, node).size());
      }
    }
    return total;
  }

 private:
  /// By the rank of h.
  static constexpr std::array<std::string_view, 3> orders{"hab", "ahb", "abh"};
  static constexpr Index stretches = 4;
  static constexpr std::array of_a_number{1};

  struct Plan {
    Stretch stretch;
    Route left;
    Route right;
  };

  /// By the half of a factor, the rank of h among the three frequencies, and the entry.
  struct Split {
    std::array<std::array<std::vector<Cube>, 3>, 2> halves;
    bool is_symmetric = false;

    [[nodiscard]] std::span<const Cube> of(const Source& source) const {
      return halves.at(source.y_is_larger && !is_symmetric ? 1 : 0).at(source.rank_of_h);
    }
  };

  [[nodiscard]] std::vector<Split> split(const std::vector<Factor>& factors, Index entries) const {
    const Index size = 4 * axis_.size() * axis_.size() * axis_.size();
    std::vector<Split> result(factors.size());
    for (std::size_t i = 0; i < factors.size(); ++i) {
      const auto [smaller, larger] = factors[i];
      qttparquet::detail::require(
          std::ssize(smaller) == size * entries && std::ssize(larger) == size * entries,
          "a function on cones has 4 P³ values");
      result[i].is_symmetric = smaller.data() == larger.data();
    }
    Team::share(6 * std::ssize(factors), [&](Index task) {
      const Index half = task / 3 % 2;
      const OnCones values = half == 0 ? factors[task / 6].y_smaller : factors[task / 6].y_larger;
      if (half == 1 && result[task / 6].is_symmetric) return;
      std::vector<Cube>& cubes = result[task / 6].halves.at(half).at(task % 3);
      for (Index entry = 0; entry < entries; ++entry) {
        cubes.push_back(gaps_.split(values.subspan(entry * size), task % 3));
      }
    });
    return result;
  }

  [[nodiscard]] Rule terms(const Stretch& stretch, Index node) const {
    if (stretch.is_last()) {
      Rule rule = tail_;
      for (Term& term : rule) term.from_last = axis_.node(node);
      return rule;
    }
    const Rule& half = halves_[node].at(stretch.extra_terms());
    return stretch.is_first() ? half : SumRules::mirrored(half);  // the first has -y for an image
  }

  [[nodiscard]] Decay decay_in(const Stretch& stretch) const {
    return {&axis_, stretch.y_minus_h(), stretch.y_plus_h(), offset_};
  }

  static void in_batches(std::span<const Term> terms, const auto& work) {
    InterruptScope::poll();
    for (Index first = 0; first < std::ssize(terms); first += Lookup::batch) {
      work(terms.subspan(first, std::min(Lookup::batch, std::ssize(terms) - first)));
    }
  }

  void sum_products(const Plan& plan, Index node, std::span<const Split> factors, Numbers numbers,
                    std::span<const int> parities, Lanes* sums) const {
    const Stretch& stretch = plan.stretch;
    Lookup left(axis_, plan.left, factors[0].of(plan.left.source));
    Lookup right(axis_, plan.right, factors[1].of(plan.right.source));
    const Signs signs(numbers, plan.left.source.y_is_larger, plan.right.source.y_is_larger);
    MatrixProducts matrices(numbers, plan.left.source, plan.right.source, parities,
                            left.entry_step());
    const Decay decay = decay_in(stretch);
    in_batches(terms(stretch, node), [&](std::span<const Term> batch) {
      left.prepare(batch);
      right.prepare(batch);
      for (Index i = 0; i < std::ssize(batch); ++i) {
        if (parities.size() == 1) {
          add_products(signs, decay, batch[i], left.values(i), right.values(i), sums);
        } else {
          matrices.add(decay, batch[i], left.values(i), right.values(i), sums);
        }
      }
    });
  }

  /// The sums of a stretch have the gap that it cuts for their first axis, and lie `step` apart.
  [[nodiscard]] Cube over_stretches(const Lanes* sums, Index step) const {
    const Index p = axis_.size();
    const auto at = [&](Index stretch, Index i, Index j, Index k) -> const Lanes::Register& {
      return sums[(((stretch * p + i) * p + j) * p + k) * step].all;
    };
    Cube cube(p * p * p);
    for (Index i = 0; i < p; ++i) {
      for (Index j = 0; j < p; ++j) {
        for (Index k = 0; k < p; ++k) {
          cube[(i * p + j) * p + k].all =
              at(0, i, j, k) + at(1, j, i, k) + at(2, k, i, j) + at(3, k, i, j);
        }
      }
    }
    return cube;
  }

  Axis axis_;
  Gaps gaps_;
  std::vector<Plan> plans_;
  Rule tail_;
  /// For each node, over that many integers and over one more.
  std::vector<std::array<Rule, 2>> halves_;
  double offset_;
};

}  // namespace qttparquet::cones
