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

/// Here the lanes are points of one cone, and so many go through its cube at once.
inline constexpr Index lanes_at_once = 3;
inline constexpr Index points_at_once = lanes_at_once * Lanes::count;

/// `parts` real numbers make one value.
inline void evaluate(const Axis& axis, const double* cube, Index parts,
                     std::span<const Place> places, std::span<const Index> chosen, double* out) {
  const Index p = axis.size();
  const Index row = p * parts;
  std::vector<Lanes> weights(3 * lanes_at_once * p);
  std::vector<Lanes> planes(lanes_at_once * p * row);
  std::vector<Lanes> line(row);
  const auto weights_of = [&](Index coordinate, Index group) {
    return &weights[(coordinate * lanes_at_once + group) * p];
  };
  for (Index first = 0; first < std::ssize(chosen); first += points_at_once) {
    const auto some = chosen.subspan(first, std::min(points_at_once, std::ssize(chosen) - first));
    for (Index coordinate = 0; coordinate < 3; ++coordinate) {
      std::array<Lanes, lanes_at_once> points{};
      for (Index i = 0; i < std::ssize(some); ++i) {
        points.at(i / Lanes::count).all[i % Lanes::count] =
            static_cast<double>(places[some[i]].coordinates.at(coordinate));
      }
      for (Index group = 0; group < lanes_at_once; ++group) {
        axis.weigh(points.at(group), weights_of(coordinate, group));
      }
    }
    multiply({p * row,
              p,
              lanes_at_once,
              {cube, 1, p * row},
              {weights_of(0, 0), 1, p},
              {planes.data(), 1, p * row}});
    for (Index i = 0; i < std::ssize(some); i += Lanes::count) {
      const Index group = i / Lanes::count;
      std::array<Lanes, 2> found;
      contract(p, weights_of(1, group), {&planes[group * p * row], row, 1}, row, line.data());
      contract(p, weights_of(2, group), {line.data(), parts, 1}, parts, found.data());
      for (Index lane = 0; lane < std::min(Lanes::count, std::ssize(some) - i); ++lane) {
        for (Index part = 0; part < parts; ++part) {
          out[some[i + lane] * parts + part] = found.at(part).all[lane];
        }
      }
    }
  }
}

}  // namespace detail

/// At P³ multiplications for each point. `values` has 4 P³ real numbers, or as many pairs of them,
/// and the result likewise one or two for each place.
inline std::vector<double> evaluate(const Axis& axis, std::span<const double> values,
                                    std::span<const Place> places) {
  const Index volume = axis.size() * axis.size() * axis.size();
  const Index parts = std::ssize(values) / (4 * volume);
  qttparquet::detail::require(
      (parts == 1 || parts == 2) && std::ssize(values) == 4 * volume * parts,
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
      detail::evaluate(axis, &values[cone * volume * parts], parts, places, by_cone.at(cone),
                       out.data());
    }
  });
  return out;
}

}  // namespace qttparquet::cones
