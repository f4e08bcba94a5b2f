// The values of one factor at a few terms of a sum, for all nodes of the two gaps that stay whole.
// The entries of a matrix share the weights of their interpolation.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "qttparquet/cones/gaps.hpp"
#include "qttparquet/cones/stretch.hpp"

namespace qttparquet::cones {

/// A source, with the weights of the nodes at its coordinate that depends on both gaps, if any.
struct Route {
  Route(const Axis& axis, const Source& given) : source(given) {
    for (const Distance& at : source.gaps) {
      if (at.gaps() < 2) continue;
      std::vector<double> points;  // they depend on no term
      for (const double first : axis.nodes()) {
        for (const double second : axis.nodes()) {
          points.push_back(at.constant + at.of_gap[0] * first + at.of_gap[1] * second);
        }
      }
      at_both_gaps = axis.weights(points);
    }
  }

  Source source;
  Matrix<double> at_both_gaps;
};

/// It interpolates along one axis at a time, first along those that depend on no gap. So a plane of
/// P² values costs one or two P³, and no more than a few planes are ever stored.
class Lookup {
 public:
  /// Terms at once: enough to use each entry of the cube several times, and to stay in the cache.
  static constexpr Index batch = 8;

  /// With a cube for each entry of the factor.
  Lookup(const Axis& axis, const Route& route, std::span<const Cube> cubes)
      : axis_(&axis),
        at_both_gaps_{route.at_both_gaps.data(), axis.size(), 1},
        cubes_(cubes),
        p_(axis.size()),
        found_(std::ssize(cubes) * entry_step()),
        scratch_(p_),
        weights_(std::max(batch, p_) * p_),
        points_(std::max(batch, p_)) {
    const Source& source = route.source;
    // An outer axis goes first if it can, since it leaves a plane with a single step.
    const auto is_fixed = [&](Index i) { return source.gaps.at(i).gaps() == 0; };
    std::array<Index, 3> order{0, 1, 2};
    if (!is_fixed(0)) order = is_fixed(2) ? decltype(order){2, 0, 1} : decltype(order){1, 0, 2};
    first_axis_ = order[0];
    for (Index i = 0; i < 3; ++i) at_.at(i) = source.gaps.at(order.at(i));
    // Of the plane that is left, the axis that needs more work counts as the second.
    if (at_[1].is_gap() || at_[2].gaps() == 0 || at_[1].gaps() == 2) {
      std::swap(at_[1], at_[2]);
      steps_ = {1, p_};
    }
  }

  /// Multiplications of lanes for each term.
  [[nodiscard]] static double cost(const Source& source, double p) {
    const bool is_simple = std::ranges::all_of(
        source.gaps, [](const Distance& at) { return at.gaps() == 0 || at.is_gap(); });
    return (is_simple ? 1 : 2) * p * p * p;
  }

  /// From the values of one entry to those of the next. Its last term keeps them from sharing a
  /// set of the cache.
  [[nodiscard]] Index entry_step() const { return (batch * p_ + std::max(batch, p_)) * p_ + 2; }

  void prepare(std::span<const Term> terms) {
    const Index p = p_;
    const Index count = std::ssize(terms);
    terms_ = terms;
    const Steps<const double> weights = weights_at(at_[0]);
    for (Index entry = 0; entry < std::ssize(cubes_); ++entry) {
      const Lanes* const cube = cubes_[entry].data();
      Lanes* const out = planes(entry);
      if (first_axis_ == 1) {
        for (Index i = 0; i < p; ++i) {
          multiply({count, p, p, weights, {cube + i * p * p, p, 1}, {out + i * p, p * p, 1}});
        }
      } else {
        const Steps<const Lanes> rows{cube, first_axis_ == 0 ? p * p : 1, first_axis_ == 0 ? 1 : p};
        multiply({count, p, p * p, weights, rows, {out, p * p, 1}});
      }
    }
    if (at_[1].gaps() > 0) return;
    const Steps<const double> second = weights_at(at_[1]);
    for (Index entry = 0; entry < std::ssize(cubes_); ++entry) {
      for (Index i = 0; i < count; ++i) {
        multiply({1, p, p, second.from(i, 0), plane_of(i, entry), {lines(entry) + i * p, 0, 1}});
      }
      if (at_[2].gaps() == 2) {
        multiply({p * p, p, count, at_both_gaps_, {lines(entry), 1, p}, {planes(entry), 1, p * p}});
      }
    }
  }

  /// The first entry for one of the prepared terms, by the nodes of the two gaps. It lasts until
  /// the next call.
  Steps<const Lanes> values(Index term) {
    const Index p = p_;
    Steps<const Lanes> plane = plane_of(term, 0);
    if (at_[2].gaps() == 2) return {plane.first, p, 1};
    if (at_[1].gaps() == 0) {
      plane = {lines(0) + term * p, 0, 1};
    } else if (!at_[1].is_gap()) {
      const double slope = at_[1].of_gap[0] + at_[1].of_gap[1];
      for (Index i = 0; i < p; ++i) points_[i] = at_[1].at(terms_[term]) + slope * axis_->node(i);
      const Steps<const double> weights = weigh(p);
      for (Index entry = 0; entry < std::ssize(cubes_); ++entry) {
        multiply({p, p, p, weights, plane_of(term, entry), {lines(entry), p, 1}});
      }
      plane = {lines(0), p, 1};
    }
    if (at_[2].of_gap[0] != 0) std::swap(plane.row, plane.column);
    return plane;
  }

 private:
  Lanes* planes(Index entry) { return &found_[entry * entry_step()]; }
  Lanes* lines(Index entry) { return planes(entry) + batch * p_ * p_; }
  Steps<const Lanes> plane_of(Index term, Index entry) {
    return {planes(entry) + term * p_ * p_, steps_[0], steps_[1]};
  }

  Steps<const double> weights_at(const Distance& distance) {
    std::ranges::transform(terms_, points_.begin(), [&](const Term& x) { return distance.at(x); });
    return weigh(std::ssize(terms_));
  }

  Steps<const double> weigh(Index count) {
    axis_->weigh(std::span(points_).first(count), {weights_.data(), 1, count}, scratch_.data());
    return {weights_.data(), 1, count};
  }

  const Axis* axis_;
  Steps<const double> at_both_gaps_;
  std::span<const Cube> cubes_;
  Index p_;
  Index first_axis_ = 0;
  /// In the order in which they are interpolated.
  std::array<Distance, 3> at_;
  /// Of the last two of them, in a plane.
  std::array<Index, 2> steps_{p_, 1};
  std::span<const Term> terms_;
  /// For each entry, a plane for every term of a batch, and then the lines that come of them.
  std::vector<Lanes> found_;
  std::vector<Lanes> scratch_;
  std::vector<double> weights_;
  std::vector<double> points_;
};

}  // namespace qttparquet::cones
