// Tensor cross interpolation: cross sweeps until a search at fresh points finds no large error.
// Two-site updates with global pivots are described by Núñez Fernández et al., arXiv:2407.02454.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>
#include <vector>

#include "qttparquet/cross_sweep.hpp"
#include "qttparquet/error_search.hpp"
#include "qttparquet/function_operand.hpp"
#include "qttparquet/tolerance.hpp"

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
    seeds_ = joined(seeds, marks);
    const Index copies = seeds.cols() == 0 ? 0 : (marks.cols() - 1) / seeds.cols();
    anchors_ = joined<std::int64_t>(seeds_, seeds.replicate(1, copies));
  }

  /// Starts from pivots that span `guide`, so that no narrow feature of it needs a seed.
  void follow(const BilinearOperand<T>& guide, Index rank) {
    sweep_.adopt_pivots(guide, rank);
    rank_limit_ = std::max(rank_limit_, rank);
    is_guided_ = true;
  }

  /// The error is the largest that was found at points which no sweep had been given.
  Approximation<T> operator()(const Operand<T>& operand, Tolerance tolerance) {
    tolerance.check();
    grid_.require_shape(operand.shape());
    if (tolerance.max_rank == unlimited_rank)
      tolerance.max_rank = std::max(default_max_rank, rank_limit_);
    if (!is_guided_) find_first_pivots(operand);

    double last_error = std::numeric_limits<double>::infinity();
    for (Index count = 1, stalls = 0;; ++count) {
      SweepResult<T> result =
          sweep_(operand, grid_.to_digits(joined(seeds_, suspects_)), next_sweep(tolerance));
      Mismatches found = compare(operand, result.train, grid_, fresh_points(), suspects_per_sweep);
      if (!is_exhaustive()) climb(operand, result.train, grid_, options_.climbers, found);
      largest_ = std::max({largest_, result.largest, found.largest});
      const double error = is_exhaustive() ? found.errors.maxCoeff()
                                           : std::max(result.error, found.errors.maxCoeff());

      const bool is_growing = take_ranks(result.train) || result.saturated;
      // Somewhere the error is larger than at the worst point that was found.
      const double aim =
          std::max(tolerance.allowed(largest_) * (is_exhaustive() ? 1 : 0.6), 8 * noise_);
      const bool is_good = error <= aim && (is_exhaustive() || !is_growing);
      const bool is_stuck = adapt(result, tolerance, is_growing || error <= aim);
      stalls = is_stuck && !is_growing && error > 0.8 * last_error ? stalls + 1 : 0;
      if (is_good || stalls == 2 || count >= options_.most_sweeps) {
        return {std::move(result.train), error, largest_};
      }
      last_error = error;
      suspect(found, aim);
    }
  }

 private:
  static constexpr Index suspects_per_sweep = 32;
  static constexpr Index most_suspects = 128;
  static constexpr double finest = 8 * round_off;

  [[nodiscard]] bool is_exhaustive() const {
    return grid_.bits() * grid_.variables() <= 20 &&
           Index{1} << (grid_.bits() * grid_.variables()) <= 16 * options_.checks;
  }

  Points fresh_points() {
    if (is_exhaustive()) return every_point(grid_);
    return joined(scattered_points(grid_, anchors_, options_.checks, random_),
                  suspects_.cols() == 0
                      ? suspects_
                      : scattered_points(grid_, suspects_, options_.checks / 2, random_));
  }

  /// The largest values that a search finds, which is a long one if all it meets is zero.
  void find_first_pivots(const Operand<T>& operand) {
    const auto zero = TensorTrain<T>::constant(grid_.shape(), 0);
    Mismatches found =
        compare(operand, zero, grid_, joined(seeds_, fresh_points()), options_.climbers + 1);
    for (Index tried = 0; found.largest == 0 && !is_exhaustive() && tried < options_.blind_search;
         tried += 1 << 16) {
      found = compare(operand, zero, grid_, scattered_points(grid_, anchors_, 1 << 16, random_),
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
    const Points all = joined<std::int64_t>(found.points(Eigen::indexing::all, bad), suspects_);
    suspects_ = all.leftCols(std::min(all.cols(), most_suspects));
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
      if (result.error < 1e-9 * largest_ && result.error > last_cut / 2) {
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
