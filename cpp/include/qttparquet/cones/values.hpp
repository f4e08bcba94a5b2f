// A function on cones at any triples of integers.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <vector>

#include "qttparquet/cones/gaps.hpp"
#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/threads/team.hpp"

namespace qttparquet::cones {

struct Place {
  Cone cone;
  std::array<std::int64_t, 3> coordinates;
};

/// Of (|s|, |t|, |u|), whose sum is odd. Each cone is all triples of integers from 0.
inline Place place_of(std::array<std::int64_t, 3> stu) {
  for (std::int64_t& x : stu) x = std::abs(x);
  const std::int64_t half = (stu[0] + stu[1] + stu[2] + 1) / 2;
  for (const Cone cone : {cone_s, cone_t, cone_u}) {
    if (stu.at(cone) >= half) {
      stu.at(cone) -= half;
      return {cone, stu};
    }
  }
  return {centre, {half - 1 - stu[0], half - 1 - stu[1], half - 1 - stu[2]}};
}

namespace detail {

/// out[i] = Σ_j weights[j] values[j · count + i], lane by lane.
QTTPARQUET_MULTIVERSION inline void contract(Index depth, const Lanes* weights,
                                             Steps<const Lanes> values, Index count, Lanes* out) {
  for (Index i = 0; i < count; ++i) out[i] = {};
  for (Index j = 0; j < depth; ++j) {
    for (Index i = 0; i < count; ++i) out[i].all += weights[j].all * values(j, i).all;
  }
}

/// plane[j · count + i] = Σ_k weights[k] cube(k, j)[i], with the weights of the first lane.
QTTPARQUET_MULTIVERSION inline void slice(Index size, const Lanes* weights,
                                          Steps<const double> cube, Index count, double* plane) {
  std::fill_n(plane, size * count, 0.0);
  for (Index j = 0; j < size; ++j) {
    for (Index k = 0; k < size; ++k) {
      const double weight = weights[k].all[0];
      const double* row = &cube(k, j);
      for (Index i = 0; i < count; ++i) plane[j * count + i] += weight * row[i];
    }
  }
}

/// Here the lanes are points of one cone, and so many go through its cube at once.
inline constexpr Index lanes_at_once = 3;
inline constexpr Index points_at_once = lanes_at_once * Lanes::count;

/// Evaluates one cone at chosen places. `parts` real numbers make one value.
class Cube {
 public:
  Cube(const Axis& axis, const double* values, Index parts, std::span<const Place> places,
       double* out)
      : axis_(&axis), values_(values), parts_(parts), places_(places), out_(out) {}

  /// The rows of a vertex mostly keep one of the first two coordinates, and so lie in a slice.
  void evaluate(std::span<const Index> chosen) {
    std::vector<Index> scattered;
    while (!chosen.empty()) {
      const std::array lengths{run_length(chosen, 0), run_length(chosen, 1)};
      const Index kept = lengths[1] > lengths[0] ? 1 : 0;
      const auto run = chosen.first(lengths.at(kept));
      if (std::ssize(run) >= Lanes::count) {
        in_slice(run, kept);
      } else {
        scattered.insert(scattered.end(), run.begin(), run.end());
      }
      chosen = chosen.subspan(run.size());
    }
    anywhere(scattered);
  }

 private:
  [[nodiscard]] Index run_length(std::span<const Index> chosen, Index coordinate) const {
    const auto of = [&](Index i) { return places_[i].coordinates.at(coordinate); };
    return std::ranges::find_if(chosen, [&](Index i) { return of(i) != of(chosen[0]); }) -
           chosen.begin();
  }

  void in_slice(std::span<const Index> run, Index kept) {
    const std::array steps{size_ * row_, row_};
    slice(size_, weights(run.first(1), kept), {values_, steps.at(kept), steps.at(1 - kept)}, row_,
          slice_.data());
    for (Index first = 0; first < std::ssize(run); first += Lanes::count) {
      const auto some = run.subspan(first, std::min(Lanes::count, std::ssize(run) - first));
      multiply({row_,
                size_,
                1,
                {slice_.data(), 1, row_},
                {weights(some, 1 - kept), 1, size_},
                {line_.data(), 1, row_}});
      from_line(some);
    }
  }

  void anywhere(std::span<const Index> chosen) {
    const Index area = size_ * row_;
    for (Index first = 0; first < std::ssize(chosen); first += points_at_once) {
      const auto all = chosen.subspan(first, std::min(points_at_once, std::ssize(chosen) - first));
      multiply({area,
                size_,
                lanes_at_once,
                {values_, 1, area},
                {weights(all, 0), 1, size_},
                {planes_.data(), 1, area}});
      for (Index i = 0; i < std::ssize(all); i += Lanes::count) {
        const auto some = all.subspan(i, std::min(Lanes::count, std::ssize(all) - i));
        const Lanes* plane = &planes_[i / Lanes::count * area];
        contract(size_, weights(some, 1), {plane, row_, 1}, row_, line_.data());
        from_line(some);
      }
    }
  }

  void from_line(std::span<const Index> some) {
    contract(size_, weights(some, 2), {line_.data(), parts_, 1}, parts_, found_.data());
    for (Index lane = 0; lane < std::ssize(some); ++lane) {
      for (Index part = 0; part < parts_; ++part) {
        out_[some[lane] * parts_ + part] = found_[part].all[lane];
      }
    }
  }

  /// For each group of lanes in turn. They last until the next call.
  const Lanes* weights(std::span<const Index> some, Index coordinate) {
    for (Index first = 0; first < std::ssize(some); first += Lanes::count) {
      Lanes points;
      for (Index i = first; i < std::min(first + Lanes::count, std::ssize(some)); ++i) {
        points.all[i - first] = static_cast<double>(places_[some[i]].coordinates.at(coordinate));
      }
      axis_->weigh(points, &weights_[first / Lanes::count * size_]);
    }
    return weights_.data();
  }

  const Axis* axis_;
  const double* values_;
  Index parts_;
  std::span<const Place> places_;
  double* out_;
  Index size_ = axis_->size();
  Index row_ = size_ * parts_;
  std::vector<Lanes> weights_ = std::vector<Lanes>(lanes_at_once * size_);
  std::vector<Lanes> planes_ = std::vector<Lanes>(lanes_at_once * size_ * row_);
  std::vector<Lanes> line_ = std::vector<Lanes>(row_);
  std::vector<Lanes> found_ = std::vector<Lanes>(parts_);
  std::vector<double> slice_ = std::vector<double>(size_ * row_);
};

}  // namespace detail

/// At P² to P³ multiplications for a point. `values` has one real number or several for each of
/// the 4 P³ nodes, and the result has as many for each place.
inline std::vector<double> evaluate(const Axis& axis, std::span<const double> values,
                                    std::span<const Place> places) {
  const Index volume = axis.size() * axis.size() * axis.size();
  const Index parts = std::ssize(values) / (4 * volume);
  qttparquet::detail::require(parts > 0 && std::ssize(values) == 4 * volume * parts,
                              "a function on cones has 4 P³ values");
  constexpr Index per_task = 128 * detail::points_at_once;
  std::vector<double> out(places.size() * parts);
  Team::share((std::ssize(places) + per_task - 1) / per_task, [&](Index task) {
    InterruptScope::poll();
    std::array<std::vector<Index>, 4> by_cone;
    for (Index i = task * per_task; i < std::min((task + 1) * per_task, std::ssize(places)); ++i) {
      by_cone.at(places[i].cone).push_back(i);
    }
    for (Index cone = 0; cone < 4; ++cone) {
      detail::Cube(axis, &values[cone * volume * parts], parts, places, out.data())
          .evaluate(by_cone.at(cone));
    }
  });
  return out;
}

}  // namespace qttparquet::cones
