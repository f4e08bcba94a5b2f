// Where the factors of a sum over y are read, while y runs between two of its kinks a, b and h.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "qttparquet/cones/sum_rules.hpp"

namespace qttparquet::cones {

/// A linear function of a term of the sum, and of the two gaps of the result that y leaves whole.
struct Distance {
  double constant = 0;
  double of_first = 0;
  double of_last = 0;
  std::array<double, 2> of_gap{};

  Distance operator+(const Distance& other) const {
    return {constant + other.constant,
            of_first + other.of_first,
            of_last + other.of_last,
            {of_gap[0] + other.of_gap[0], of_gap[1] + other.of_gap[1]}};
  }
  Distance operator*(double factor) const {
    return {factor * constant,
            factor * of_first,
            factor * of_last,
            {factor * of_gap[0], factor * of_gap[1]}};
  }

  /// Where both gaps are zero.
  [[nodiscard]] double at(const Term& term) const {
    return constant + of_first * term.from_first + of_last * term.from_last;
  }
  [[nodiscard]] int gaps() const { return (of_gap[0] == 0 ? 0 : 1) + (of_gap[1] == 0 ? 0 : 1); }
  /// Whether it is a gap itself, which needs no interpolation.
  [[nodiscard]] bool is_gap() const {
    return constant == 0 && of_first == 0 && of_last == 0 && of_gap[0] + of_gap[1] == 1;
  }
};

/// A factor of y, h and one outer frequency, as a function on gaps.
struct Source {
  Index rank_of_h;
  bool y_is_larger;
  std::array<Distance, 3> gaps;
};

class Stretch {
 public:
  /// `order` names the kinks from the lowest on, and y lies above `kinks_below` of them.
  ///
  /// A term counts from the two ends of that stretch. Above the last kink it has only one, and its
  /// `from_last` is the last gap.
  Stretch(std::string_view order, Index kinks_below)
      : names_(std::string(order).insert(kinks_below, "y")),
        is_first_(kinks_below == 0),
        is_last_(kinks_below == std::ssize(order)),
        cut_gap_(kinks_below - (is_last_ ? 1 : 0)),
        starts_at_h_(order[std::max<Index>(kinks_below - 1, 0)] == 'h') {
    const Distance first{.of_first = 1};
    const Distance last{.of_last = 1};
    Index whole_gaps = 0;
    for (Index i = 0; i < std::ssize(names_); ++i) {
      const double half = i > 0 && (names_[i - 1] == 'h' || names_[i] == 'h') ? 0.5 : 0;
      Distance step;
      if (names_[i] == 'y') {
        step = is_first_ ? last * 0.5 + first * -0.5 : first + Distance{1 - half};
      } else if (i == kinks_below + 1) {
        step = (is_first_ ? first : last) + Distance{half};
      } else if (is_last_ && i == cut_gap_) {
        step = last + Distance{half};
      } else {
        step.constant = half;
        step.of_gap.at(whole_gaps++) = i == 0 ? 0.5 : 1;
      }
      steps_.push_back(step);
    }
  }

  /// The gap of the result on which the terms depend.
  [[nodiscard]] Index cut_gap() const { return cut_gap_; }
  [[nodiscard]] bool is_first() const { return is_first_; }
  [[nodiscard]] bool is_last() const { return is_last_; }
  /// The number of y over that gap: on a kink a or b, y counts to the stretch below.
  [[nodiscard]] Index extra_terms() const { return starts_at_h_ != is_first_ ? 1 : 0; }

  [[nodiscard]] Distance y_minus_h() const { return between('y', 'h'); }
  [[nodiscard]] Distance y_plus_h() const { return from_zero('y') + from_zero('h'); }

  [[nodiscard]] Source source(char outer) const {
    std::string kept = names_;
    std::erase_if(kept, [&](char name) { return name != outer && name != 'y' && name != 'h'; });
    const auto gap = [&](char low, char high) {
      return between(low, high) + Distance{low == 'h' || high == 'h' ? -0.5 : 0};
    };
    return {static_cast<Index>(kept.find('h')),
            kept.find('y') > kept.find(outer),
            {from_zero(kept[0]) * 2, gap(kept[0], kept[1]), gap(kept[1], kept[2])}};
  }

 private:
  [[nodiscard]] Distance sum_of_steps(std::size_t first, std::size_t last) const {
    Distance total;
    for (std::size_t i = first; i <= last; ++i) total = total + steps_[i];
    return total;
  }
  [[nodiscard]] Distance from_zero(char name) const { return sum_of_steps(0, names_.find(name)); }
  [[nodiscard]] Distance between(char one, char other) const {
    const auto [low, high] = std::minmax({names_.find(one), names_.find(other)});
    return sum_of_steps(low + 1, high);
  }

  std::string names_;
  bool is_first_;
  bool is_last_;
  Index cut_gap_;
  bool starts_at_h_;
  /// From each name's predecessor, or from zero.
  std::vector<Distance> steps_;
};

}  // namespace qttparquet::cones
