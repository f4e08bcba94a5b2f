// A function on four cones, in the coordinates that suit a sum over one of its frequencies.
//
// With x = (u - t)/2, x' = (u + t)/2 and h = s/2, it has its kinks where two of a = |x|, b = x' and
// h meet. Sorted, these three leave the gaps (2·first, second - first, third - second), each less ½
// where h is at one of its ends; and these run over all integers from 0.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "qttparquet/cones/axis.hpp"
#include "qttparquet/cones/lanes.hpp"

namespace qttparquet::cones {

/// On the cones where s, t or u exceeds the sum of the other two, and on the centre between them:
/// 4 P³ values for P nodes.
using OnCones = std::span<const Complex>;
enum Cone : std::uint8_t { cone_s, cone_t, cone_u, centre };

/// P³ values on the gaps of one ordering. The lanes have the value at x ≥ 0, and then that at -x.
using Cube = std::vector<Lanes>;

class Gaps {
 public:
  explicit Gaps(const Axis& axis) : size_(axis.size()) {
    std::vector<double> sums;
    std::vector<double> differences;
    for (const double first : axis.nodes()) {
      for (const double second : axis.nodes()) {
        sums.push_back(first + second);
        differences.push_back(std::abs(first - second));
      }
    }
    at_sums_ = axis.weights(sums);
    at_differences_ = axis.weights(differences);
  }

  /// The weights of the nodes at |e_i - e_j|, in the row i P + j.
  [[nodiscard]] Steps<const double> at_differences() const {
    return {at_differences_.data(), size_, 1};
  }

  [[nodiscard]] Cube split(OnCones values, Index rank_of_h) const {
    const Index p = size_;
    Cube cube(p * p * p);
    std::vector<Lanes> slice(p * p);
    for (Index j = 0; j < p; ++j) {
      for (Index c = 0; c < p; ++c) {
        for (Index k = 0; k < p; ++k) {
          const auto [plus, minus] = places(rank_of_h, c, j, k);
          Lanes& lanes = rank_of_h == 0 ? cube[(c * p + j) * p + k] : slice[c * p + k];
          lanes.all = Lanes::Register{values[plus].real(), values[plus].imag(),
                                      values[minus].real(), values[minus].imag()};
        }
      }
      // Where a < h, a cone has the sum of the first two gaps for a coordinate.
      if (rank_of_h > 0) {
        multiply(
            {p, p, p, {&at_sums_(j * p, 0), p, 1}, {slice.data(), p, 1}, {&cube[j * p], p * p, 1}});
      }
    }
    return cube;
  }

  /// Writes the part of the cones that this ordering covers.
  void merge(const Cube& cube, Index rank_of_h, std::span<Complex> values) const {
    const Index p = size_;
    std::vector<Lanes> slice(p * p);
    for (Index j = 0; j < p; ++j) {
      Steps<const Lanes> found{&cube[j * p], p * p, 1};
      const Index first = rank_of_h == 0 ? 0 : j;
      if (rank_of_h > 0) {
        multiply({p - j, p, p, at_differences().from(j * p + j, 0), found, {&slice[j * p], p, 1}});
        found = {slice.data(), p, 1};
      }
      for (Index c = first; c < p; ++c) {
        for (Index k = 0; k < p; ++k) {
          const auto [plus, minus] = places(rank_of_h, c, j, k);
          values[minus] = {found(c, k).all[2], found(c, k).all[3]};
          values[plus] = {found(c, k).all[0], found(c, k).all[1]};
        }
      }
    }
  }

 private:
  /// Those of x and of -x on the cones, where the last two gaps are the nodes j and k.
  [[nodiscard]] std::array<Index, 2> places(Index rank_of_h, Index c, Index j, Index k) const {
    const auto at = [&](Cone cone, Index first, Index second, Index third) {
      return ((cone * size_ + first) * size_ + second) * size_ + third;
    };
    if (rank_of_h == 0) return {at(cone_u, c, k, j), at(cone_t, c, j, k)};
    if (rank_of_h == 1) return {at(centre, k, c, j), at(centre, k, j, c)};
    return {at(cone_s, k, j, c), at(cone_s, k, c, j)};
  }

  Index size_;
  Matrix<double> at_sums_;
  Matrix<double> at_differences_;
};

}  // namespace qttparquet::cones
