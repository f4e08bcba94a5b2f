// The variational fit of a train to a linear operand, in the Frobenius norm.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "qttparquet/fit/sketch.hpp"
#include "qttparquet/train/canonical.hpp"
#include "qttparquet/train/truncation.hpp"

namespace qttparquet {

/// Sweeps back and forth. At each bond, the operand is projected on the basis that this sweep has
/// built on one side, and on the basis that the last sweep built on the other.
///
/// That alone is blind to all that the last basis lacks, and so stalls at a poor start. A random
/// sketch of the rest is therefore projected too. One part of it enlarges the matrix whose SVD
/// gives the new basis; the other, which that basis never saw, measures the error.
template <Scalar T>
class FitSweep {
 public:
  FitSweep(const Operand<T>& operand, const TensorTrain<T>& start) : operand_(&operand) {
    detail::require(start.shape() == operand.shape(),
                    "the start has another shape than the operand");
    basis_ = canonical(start).mirrored().cores();
    basis_.pop_back();
    columns_ = project(operand, Side::right, basis_);
  }

  [[nodiscard]] const Operand<T>& operand() const { return *operand_; }

  /// Whether the largest rank, and not the tolerance, limited the last sweep.
  [[nodiscard]] bool is_capped() const { return is_capped_; }

  Approximation<T> operator()(const Tolerance& tolerance, Index width, Random& random) {
    const Operand<T>& operand = *operand_;
    const Index bonds = operand.sites() - 1;
    const NestedBasis<T> sketch = random_sketch<T>(operand.shape(), opposite(side_), width, random);
    std::vector<Environment<T>> sketched = project(operand, opposite(side_), sketch);
    const std::vector<Matrix<T>> overlaps = overlaps_with(sketch);

    NestedBasis<T> cores;
    std::vector<Environment<T>> kept{operand.edge(side_)};
    std::optional<BondCutter> cutter;
    double error = 0;
    double size = 0;
    for (Index step = 0; step <= bonds; ++step) {
      const Index site = site_from(side_, step, operand.sites());
      const Index rank = cores.empty() ? 1 : cores.back().right();
      const Environment<T> rows = operand.extend_all(kept.back(), rank, side_, site);
      // One pass over the rows, which are far too large for the cache, serves both projections.
      const Matrix<T>& overlap = overlaps[bonds - step];
      const Matrix<T> both = operand.pair(rows, side_, pop(columns_).followed_by(pop(sketched)));
      Matrix<T> known = copy_of(both.middleCols(0, overlap.cols()));
      if (step == bonds) {
        size = std::hypot(frobenius_norm(known), error);
        cores.emplace_back(std::move(known), operand.shape()[site]);
        break;
      }
      Matrix<T> unknown = copy_of(both.middleCols(overlap.cols(), overlap.rows()));
      multiply_into(unknown, known, overlap.transpose(), T{-1});

      const bool is_complete = unknown.cols() < width;  // no chance is left in the sketch
      const Index seen = is_complete ? unknown.cols() : width - std::min(width / 2, most_unseen);
      Matrix<T> samples = beside(known, unknown, 0, seen);
      if (!cutter)
        cutter.emplace(tolerance.allowed(frobenius_norm(samples)), bonds, tolerance.max_rank);
      Matrix<T> basis = cutter->basis(samples);
      const Matrix<T> weights = adjoint(basis);
      if (!is_complete) samples = beside(known, unknown, seen, width - seen);
      multiply_into(samples, basis, multiply(weights, samples), T{-1});
      error = std::hypot(error, frobenius_norm(samples));

      kept.push_back(rows.mix(weights));
      cores.emplace_back(std::move(basis), operand.shape()[site]);
    }

    TensorTrain<T> train(cores);
    if (side_ == Side::right) train = train.mirrored();
    cores.pop_back();
    basis_ = std::move(cores);
    columns_ = std::move(kept);
    side_ = opposite(side_);
    is_capped_ = cutter && cutter->is_capped();
    return {std::move(train), error, size};
  }

 private:
  static constexpr Index most_unseen = 24;  ///< columns that measure the error to about 20%

  static Environment<T> pop(std::vector<Environment<T>>& environments) {
    Environment<T> last = std::move(environments.back());
    environments.pop_back();
    return last;
  }

  /// `known` beside some columns of the sketch, which are scaled to stand for all of it.
  static Matrix<T> beside(const Matrix<T>& known, const Matrix<T>& sketch, Index start,
                          Index count) {
    Matrix<T> part = copy_of(sketch.middleCols(start, count));
    part *= T{std::sqrt(static_cast<double>(sketch.cols()) / static_cast<double>(count))};
    return side_by_side(known, part);
  }

  /// At each bond, the inner products of the sketch's functions (rows) with those of the basis.
  [[nodiscard]] std::vector<Matrix<T>> overlaps_with(const NestedBasis<T>& sketch) const {
    std::vector<Matrix<T>> overlaps{Matrix<T>::Ones(1, 1)};
    for (Index step = 0; step < std::ssize(sketch); ++step) {
      const Matrix<T>& functions = sketch[step].unfolding();
      const Matrix<T> children =
          reshaped(multiply(overlaps.back(), basis_[step].wide()), functions.rows());
      overlaps.push_back(multiply(adjoint(functions), children));
    }
    return overlaps;
  }

  const Operand<T>* operand_;
  Side side_ = Side::left;               ///< where the next sweep starts
  NestedBasis<T> basis_;                 ///< orthonormal, from the other end
  std::vector<Environment<T>> columns_;  ///< of that basis
  bool is_capped_ = false;
};

/// Sweeps until the estimated error meets the tolerance, or until the largest rank or round-off
/// keeps it from falling. A sweep over a product of trains of rank D costs O(D⁴) at each site.
template <Scalar T>
Approximation<T> fit(FitSweep<T> sweep, const Tolerance& tolerance, Random& random) {
  constexpr Index most_sweeps = 12;   // each may double the rank, so this reaches any
  constexpr double safe_share = 0.7;  // of the tolerance, for an error that is only estimated
  constexpr double scatter = 1.25;    // of that estimate, so that it is seldom below the error
  constexpr double least_gain = 0.8;  // a capped sweep that gains less is near the best there is
  constexpr double noise_margin =
      8;  // one random function may see far less than the typical round-off
  tolerance.check();
  const Operand<T>& operand = sweep.operand();
  // The error is only estimated, so the cuts leave room.
  Tolerance aim{tolerance.relative / 2, tolerance.absolute / 2, tolerance.max_rank};
  Index width = sketch_width(operand.sites());
  double last_error = std::numeric_limits<double>::infinity();
  double noise = 0;
  for (Index count = 1;; ++count) {
    Approximation<T> result = sweep(aim, width, random);
    const bool has_stalled = sweep.is_capped() && result.error > least_gain * last_error;
    const double enough = std::max(safe_share * tolerance.allowed(result.norm), 2 * noise);
    if (result.error <= enough || has_stalled || count == most_sweeps) {
      result.error *= scatter;
      return result;
    }
    last_error = result.error;
    if (sweep.is_capped()) continue;
    // A rank grows by less than the width, and without a floor would chase round-off for ever.
    if (count > 1) width = std::min(2 * width, std::max(width, 2 * result.train.rank()));
    noise = std::max(noise, noise_margin * estimate_round_off(operand, random));
    aim.absolute = std::max(aim.absolute, noise);
  }
}

template <Scalar T>
Approximation<T> fit(const Operand<T>& operand, const TensorTrain<T>& start,
                     const Tolerance& tolerance, Random& random) {
  return fit(FitSweep<T>(operand, start), tolerance, random);
}

/// Without a start. A first sweep with a wide sketch makes one, as in the successive randomised
/// compression of Camaño, Epperly and Tropp, arXiv:2504.06475.
template <Scalar T>
Approximation<T> fit(const Operand<T>& operand, Index likely_rank, const Tolerance& tolerance,
                     Random& random) {
  constexpr double finer = 8;  // so that the start lacks nothing that the tolerance needs
  FitSweep<T> sweep(operand, TensorTrain<T>::constant(operand.shape(), 1));
  sweep({tolerance.relative / finer, tolerance.absolute / finer, tolerance.max_rank},
        std::min(likely_rank, tolerance.max_rank) + sketch_width(operand.sites()), random);
  return fit(std::move(sweep), tolerance, random);
}

}  // namespace qttparquet
