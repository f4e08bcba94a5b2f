// Builds a train from an operand by one pass over its bonds, with errors bounded in the max norm.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/linalg/denoise.hpp"
#include "qttparquet/linalg/lu.hpp"
#include "qttparquet/linalg/random.hpp"
#include "qttparquet/operands/operand.hpp"
#include "qttparquet/train/branch.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

struct SweepOptions {
  double threshold = 0;             ///< absolute max-norm error allowed on the samples of a bond
  Index max_rank = unlimited_rank;  ///< wins over the threshold
  bool denoise = false;             ///< project instead of interpolating; linear operands only
  double oversampling = 0.5;        ///< random extra columns for each remembered pivot
  Index min_extra_columns = 32;     ///< random extra columns where there are few pivots
  double relative_threshold = 0;    ///< the same over the largest sample; the larger one holds
  bool two_site = false;            ///< take every child of the pivots as a column
};

template <Scalar T>
struct SweepResult {
  TensorTrain<T> train;
  double error = 0;        ///< the largest that any bond left on its samples
  double largest = 0;      ///< the largest modulus among the samples
  bool saturated = false;  ///< a rank came near its number of columns: sweep again to be sure
};

/// At each bond the rows are all children of the rows kept at the bond before. The columns are the
/// rows that the last sweep kept, coming from the other end, plus random children of those and the
/// tails of the seeds. Sweeps thus alternate in direction, and one is enough for an operand that
/// differs little from the last.
class CrossSweep {
 public:
  explicit CrossSweep(Shape shape, std::uint64_t random_seed = 0, Side first = Side::right)
      : shape_(std::move(shape)),
        side_(first),
        pivots_(shape_.size()),
        denoised_ranks_(shape_.size()),
        random_(random_seed) {}

  /// `seeds` are points that the columns must pass through; narrow features are found only so.
  template <Scalar T>
  SweepResult<T> operator()(const Operand<T>& operand, const Digits& seeds,
                            const SweepOptions& options) {
    detail::require(operand.shape() == shape_, "the operand has another shape than the sweep");
    detail::require(options.threshold >= 0, "the threshold must not be negative or NaN");
    detail::require(options.max_rank >= 1, "the largest rank must be at least 1");
    detail::require(!options.denoise || operand.is_linear(), "only a linear operand is denoised");
    check_digits(seeds, shape_);

    std::vector<Columns<T>> columns = gather_columns(operand, seeds, options);
    std::vector<std::vector<Branch>> pivots(shape_.size());
    std::vector<Core<T>> cores;
    double error = 0;
    double largest = 0;
    bool saturated = false;

    Environment<T> kept = operand.edge(side_);
    Index rank = 1;
    for (Index step = 0; step < sites(); ++step) {
      const Index site = site_from(side_, step, sites());
      const BranchSet children = BranchSet::complete(rank, shape_[site]);
      const Environment<T> rows = operand.extend(kept, side_, site, children.branches());
      Matrix<T> samples = operand.pair(rows, side_, columns.back().environment);
      const bool saw_all_columns = columns.back().is_complete;
      columns.pop_back();

      const double size = max_norm(samples);
      if (!std::isfinite(size)) throw std::domain_error("the operand has NaN or infinite values");
      largest = std::max(largest, size);

      if (step + 1 < sites()) {
        const Index width = samples.cols();
        RowInterpolation<T> cut =
            truncate(std::move(samples), largest, rows, options, likely_rank(site, rank), kept);
        rank = std::ssize(cut.rows);
        if (options.denoise) denoised_ranks_[bond_beyond(site)] = rank;
        for (const Index row : cut.rows) pivots[site].push_back(children.branches()[row]);
        error = std::max(error, cut.error);
        saturated =
            saturated || (!saw_all_columns && rank < options.max_rank && nearly_fills(rank, width));
        samples = std::move(cut.coefficients);
      }
      const Core<T> core(std::move(samples), shape_[site]);
      cores.push_back(side_ == Side::left ? core : core.mirrored());
    }

    if (side_ == Side::right) std::ranges::reverse(cores);
    pivots_ = std::move(pivots);
    side_ = opposite(side_);
    return {TensorTrain<T>(std::move(cores)), error, largest, saturated};
  }

  /// Takes pivots that span `guide`, as far as `max_rank` allows. They are read off its cores, so
  /// the next sweep sees all its features, however narrow.
  template <Scalar T>
  void adopt_pivots(const BilinearOperand<T>& guide, Index max_rank) {
    detail::require(guide.shape() == shape_, "the operand has another shape than the sweep");
    const Side far = opposite(side_);
    Environment<T> kept = guide.edge(far);
    for (Index step = 0, rank = 1; step + 1 < sites(); ++step) {
      const Index site = site_from(far, step, sites());
      const Environment<T> rows = guide.extend_all(kept, rank, far, site);
      Matrix<T> span = with_unit_columns(rows.vectors);
      if (span.cols() > max_rank)
        span = multiply(span, random_matrix<T>(span.cols(), max_rank, random_));
      const std::vector<Index> chosen = spanning_rows(std::move(span)).rows;
      pivots_[site].clear();
      for (const Index row : chosen)
        pivots_[site].push_back({row / shape_[site], row % shape_[site]});
      kept = rows.select(chosen);
      rank = std::ssize(chosen);
    }
  }

 private:
  template <Scalar T>
  struct Columns {
    Environment<T> environment;
    bool is_complete = true;  ///< every partial index is there, so sampling can miss nothing
  };

  [[nodiscard]] Index sites() const { return std::ssize(shape_); }

  /// With so few columns to spare, a higher rank could have gone unnoticed.
  static bool nearly_fills(Index rank, Index columns) { return rank > columns - columns / 8 - 2; }

  [[nodiscard]] Index bond_beyond(Index site) const {
    return side_ == Side::left ? site + 1 : site;
  }

  [[nodiscard]] Index likely_rank(Index site, Index rank_before) const {
    const Index last_time = denoised_ranks_[bond_beyond(site)];
    return last_time > 0 ? last_time : rank_before;
  }

  /// Cuts one bond, and puts the environment of the rows that stay into `kept`.
  template <Scalar T>
  static RowInterpolation<T> truncate(Matrix<T> samples, double largest, const Environment<T>& rows,
                                      const SweepOptions& options, Index likely,
                                      Environment<T>& kept) {
    const double threshold = std::max(options.threshold, options.relative_threshold * largest);
    if (options.denoise) {
      RowProjection<T> cut = project_rows(samples, threshold, options.max_rank, likely);
      kept = rows.mix(cut.weights);
      return std::move(cut.interpolation);
    }
    auto cut = interpolate_rows(std::move(samples), threshold, options.max_rank);
    kept = rows.select(cut.rows);
    return cut;
  }

  /// The nested columns of every bond, from the far end to the bond that the sweep meets first.
  template <Scalar T>
  std::vector<Columns<T>> gather_columns(const Operand<T>& operand, const Digits& seeds,
                                         const SweepOptions& options) {
    const Side far = opposite(side_);
    std::vector<Columns<T>> columns;
    columns.push_back({operand.edge(far)});
    PartialPoints tails(seeds);
    Index count = 1;
    Index remembered = 1;
    for (Index step = 0; step + 1 < sites(); ++step) {
      const Index site = site_from(far, step, sites());
      // The pivots go in first, so they keep the numbers by which their children know them.
      BranchSet set(count, shape_[site]);
      for (const Branch pivot : pivots_[site]) set.insert(pivot);
      if (options.two_site) add_children(set, remembered, shape_[site]);
      tails.grow(site, set);
      const auto pivots = static_cast<double>(pivots_[site].size());
      const Index extra =
          std::max(options.min_extra_columns, static_cast<Index>(options.oversampling * pivots));
      const Index wanted = set.size() + extra;
      add_random_children(set, remembered, shape_[site], wanted);
      add_random_children(set, count, shape_[site], wanted);

      const bool is_complete = columns.back().is_complete && set.size() == count * shape_[site];
      columns.push_back(
          {operand.extend(columns.back().environment, far, site, set.branches()), is_complete});
      count = set.size();
      remembered = std::ssize(pivots_[site]);
    }
    return columns;
  }

  static void add_children(BranchSet& set, Index parents, Index digits) {
    const BranchSet all = BranchSet::complete(parents, digits);
    for (const Branch child : all.branches()) set.insert(child);
  }

  /// Fills `set` up to `wanted` members with children of the first `parents` columns.
  void add_random_children(BranchSet& set, Index parents, Index digits, Index wanted) {
    std::vector<Index> keys(parents * digits);
    std::iota(keys.begin(), keys.end(), Index{0});
    for (Index left = std::ssize(keys); left > 0 && set.size() < wanted; --left) {
      Index& key = keys[random_index(left, random_)];
      set.insert({key / digits, key % digits});
      key = keys[left - 1];
    }
  }

  Shape shape_;
  Side side_;                                ///< where the next sweep starts
  std::vector<std::vector<Branch>> pivots_;  ///< by site, as the last sweep left them
  std::vector<Index> denoised_ranks_;        ///< by bond, of the last sweep that denoised
  Random random_;
};

}  // namespace qttparquet
