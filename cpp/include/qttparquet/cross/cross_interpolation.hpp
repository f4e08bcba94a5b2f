// Tensor cross interpolation: cross sweeps until a search at fresh points finds no large error.
// Two-site updates with global pivots are described by Núñez Fernández et al., arXiv:2407.02454.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "qttparquet/cross/cross_sweep.hpp"
#include "qttparquet/cross/error_search.hpp"
#include "qttparquet/operands/function_operand.hpp"
#include "qttparquet/train/tolerance.hpp"

namespace qttparquet {

struct CrossOptions {
  bool two_site = true;           ///< else each bond samples only some children of its pivots
  Index checks = 4096;            ///< fresh points that are compared after each sweep
  Index climbers = 8;             ///< of the worst of those, how many search for worse nearby
  Index blind_search = 1 << 20;   ///< points to try before an operand is taken to be zero
  Index most_sweeps = 40;         ///< reached only where the error falls very slowly
  std::uint64_t random_seed = 0;  ///< of the columns and the points
};

template <Scalar T>
class CrossInterpolation {
 public:
  /// Noise has no low rank, and would be sampled until memory ran out.
  static constexpr Index default_max_rank = 1024;

  /// Every sweep passes through the `seeds`, and half of the checks lie around them.
  CrossInterpolation(const Grid& grid, const Points& seeds, const CrossOptions& options = {})
      : grid_(grid),
        options_(options),
        sweep_(grid.shape(), options.random_seed),
        random_(~options.random_seed),
        suspects_(grid.variables(), 0) {
    detail::require(seeds.rows() == grid.variables(), "a seed needs one index for each variable");
    const Points marks = landmarks(grid);
    seeds_ = side_by_side(seeds, marks);
    const Index copies = seeds.cols() == 0 ? 0 : (marks.cols() - 1) / seeds.cols();
    anchors_ = seeds_;
    for (Index copy = 0; copy < copies; ++copy) anchors_ = side_by_side(anchors_, seeds);
  }

  /// Starts from pivots that span `guide`, so that no narrow feature of it needs a seed.
  void follow(const BilinearOperand<T>& guide, Index rank) {
    sweep_.adopt_pivots(guide, rank);
    rank_limit_ = std::max(rank_limit_, rank);
    is_guided_ = true;
  }

  /// The error is what the largest at points that no sweep had been given leads one to expect.
  Approximation<T> operator()(const Operand<T>& operand, Tolerance tolerance) {
    tolerance.check();
    grid_.require_shape(operand.shape());
    if (tolerance.max_rank == unlimited_rank)
      tolerance.max_rank = std::max(default_max_rank, rank_limit_);
    if (!is_guided_) find_first_pivots(operand);

    double last_error = std::numeric_limits<double>::infinity();
    for (Index count = 1, stalls = 0;; ++count) {
      SweepResult<T> result =
          sweep_(operand, grid_.to_digits(side_by_side(seeds_, suspects_)), next_sweep(tolerance));
      Mismatches found = compare(operand, result.train, grid_, fresh_points(), suspects_per_sweep);
      if (!is_exhaustive()) climb(operand, result.train, grid_, options_.climbers, found);
      largest_ = std::max({largest_, result.largest, found.largest});
      const double error =
          is_exhaustive() ? max_norm(found.errors) : std::max(result.error, max_norm(found.errors));

      const bool is_growing = take_ranks(result.train) || result.saturated;
      const double aim =
          std::max(tolerance.allowed(largest_) * (is_exhaustive() ? 1 : sampled_share),
                   noise_margin * noise_);
      const bool is_good = error <= aim && (is_exhaustive() || !is_growing);
      const bool is_stuck = adapt(result, tolerance, is_growing || error <= aim);
      stalls = is_stuck && !is_growing && error > least_gain * last_error ? stalls + 1 : 0;
      if (is_good || stalls == 2 || count >= options_.most_sweeps) {
        return {std::move(result.train), error / (is_exhaustive() ? 1 : sampled_share), largest_};
      }
      last_error = error;
      suspect(found, aim);
    }
  }

 private:
  static constexpr Index suspects_per_sweep = 32;  ///< as many as a bond's least extra columns
  static constexpr Index most_suspects = 4 * suspects_per_sweep;  ///< so each stays four sweeps
  static constexpr Index blind_batch = 1 << 16;  ///< bounds the memory of a blind search
  /// Of the tolerance: somewhere the error is larger than at the worst point that was found.
  static constexpr double sampled_share = 0.6;
  static constexpr double least_gain = 0.8;  ///< a sweep that lowers the error by less has stalled
  static constexpr double noise_margin = 8;  ///< the errors of the bonds add up to this many cuts
  static constexpr double finest = noise_margin * round_off;  ///< below it, round-off becomes rank
  static constexpr double most_noise = 1e-9;  ///< relative; a larger error is not round-off

  /// Whether the grid is so small that checking all of it costs little more than sampling it.
  [[nodiscard]] bool is_exhaustive() const {
    return grid_.bits() * grid_.variables() <= 20 &&
           Index{1} << (grid_.bits() * grid_.variables()) <= 16 * options_.checks;
  }

  Points fresh_points() {
    if (is_exhaustive()) return every_point(grid_);
    return side_by_side(scattered_points(grid_, anchors_, options_.checks, random_),
                        suspects_.cols() == 0
                            ? suspects_
                            : scattered_points(grid_, suspects_, options_.checks / 2, random_));
  }

  /// The largest values that a search finds, which is a long one if all it meets is zero.
  void find_first_pivots(const Operand<T>& operand) {
    const auto zero = TensorTrain<T>::constant(grid_.shape(), 0);
    Mismatches found =
        compare(operand, zero, grid_, side_by_side(seeds_, fresh_points()), options_.climbers + 1);
    for (Index tried = 0; found.largest == 0 && !is_exhaustive() && tried < options_.blind_search;
         tried += blind_batch) {
      found = compare(operand, zero, grid_, scattered_points(grid_, anchors_, blind_batch, random_),
                      options_.climbers + 1);
    }
    if (!is_exhaustive()) climb(operand, zero, grid_, options_.climbers, found);
    largest_ = found.largest;
    suspect(found, 0);
  }

  /// The global pivots: points with an error above `aim` join the seeds for some sweeps.
  void suspect(const Mismatches& found, double aim) {
    std::vector<Index> bad;
    for (Index i = 0; i < found.errors.size(); ++i) {
      if (found.errors(i) > aim) bad.push_back(i);
    }
    const Points all = side_by_side(columns_at(found.points, bad), suspects_);
    suspects_ = copy_of(all.middleCols(0, std::min(all.cols(), most_suspects)));
  }

  [[nodiscard]] SweepOptions next_sweep(const Tolerance& tolerance) const {
    const double relative = std::max(share_ * tolerance.relative, finest);
    return {.threshold = std::max({share_ * tolerance.absolute, relative * largest_, noise_}),
            .max_rank = std::min(tolerance.max_rank, rank_limit_),
            .oversampling = options_.two_site ? 0 : 1.0,
            .relative_threshold = relative,
            .two_site = options_.two_site};
  }

  /// Whether some bond has clearly outgrown all that it was before.
  bool take_ranks(const TensorTrain<T>& train) {
    const std::vector<Index> ranks = train.bond_dims();
    highest_ranks_.resize(ranks.size());
    bool is_growing = false;
    for (std::size_t bond = 0; bond < ranks.size(); ++bond) {
      is_growing = is_growing || ranks[bond] > highest_ranks_[bond] + highest_ranks_[bond] / 8;
      highest_ranks_[bond] = std::max(highest_ranks_[bond], ranks[bond]);
    }
    return is_growing;
  }

  /// Makes room for what the next sweep needs. Returns whether there is none left to make.
  bool adapt(const SweepResult<T>& result, const Tolerance& tolerance, bool keeps_threshold) {
    const SweepOptions used = next_sweep(tolerance);
    if (result.train.rank() == used.max_rank && result.error > used.threshold) {
      if (used.max_rank == tolerance.max_rank) return true;
      const double last_cut = std::exchange(last_cut_, result.error);
      // A tiny error that twice the rank does not halve is the operand's own round-off.
      if (result.error < most_noise * largest_ && result.error > last_cut / 2) {
        noise_ = 4 * result.error;
      } else {
        rank_limit_ *= 2;
      }
      return false;
    }
    if (keeps_threshold) return false;
    share_ /= 2;
    return next_sweep(tolerance).threshold == used.threshold;
  }

  Grid grid_;
  CrossOptions options_;
  CrossSweep sweep_;
  Random random_;
  Points seeds_;
  Points anchors_;  ///< the seeds, the user's repeated until they weigh as much as the landmarks
  Points suspects_;
  std::vector<Index> highest_ranks_;
  Index rank_limit_ = 48;  ///< doubles as needed, so that noise is noticed while it is cheap
  double share_ = 0.125;   ///< the threshold of a bond over the tolerance; errors add up
  double largest_ = 0;
  double noise_ = 0;
  double last_cut_ = std::numeric_limits<double>::infinity();  ///< at the last rank limit
  bool is_guided_ = false;
};

/// Interpolates a function of integer variables. The tolerance is in the max norm.
template <Scalar T>
Approximation<T> interpolate(BatchFunction<T> function, const Grid& grid,
                             const Tolerance& tolerance, const Points& seeds,
                             const CrossOptions& options = {}) {
  return CrossInterpolation<T>(grid, seeds, options)(FunctionOperand<T>(std::move(function), grid),
                                                     tolerance);
}

template <Scalar T>
Approximation<T> interpolate(BatchFunction<T> function, const Grid& grid,
                             const Tolerance& tolerance) {
  return interpolate(std::move(function), grid, tolerance, Points(grid.variables(), 0));
}

}  // namespace qttparquet
