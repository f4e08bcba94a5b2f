// Sets of partial indices, grown one digit at a time from either end of a train.
#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// Points of a tensor: a row for each site, a column for each point.
using Digits = Matrix<std::int32_t>;

/// The end of a train at which a partial index starts.
enum class Side : std::uint8_t { left, right };

constexpr Side opposite(Side side) { return side == Side::left ? Side::right : Side::left; }

/// The site that lies `step` sites in from `side`.
constexpr Index site_from(Side side, Index step, Index sites) {
  return side == Side::left ? step : sites - 1 - step;
}

/// A partial index: member `parent` of the set one site nearer the end, and one more digit.
struct Branch {
  Index parent;
  Index digit;
};

/// Distinct branches, numbered in the order of their arrival.
class BranchSet {
 public:
  BranchSet(Index parents, Index digits) : digits_(digits), position_(parents * digits, absent) {}

  /// Every child of every parent, the digit running fastest.
  static BranchSet complete(Index parents, Index digits) {
    BranchSet set(parents, digits);
    for (Index key = 0; key < parents * digits; ++key) set.insert({key / digits, key % digits});
    return set;
  }

  /// Returns the branch's number, whether it is new or not.
  Index insert(Branch branch) {
    Index& position = position_[branch.parent * digits_ + branch.digit];
    if (position == absent) {
      position = size();
      branches_.push_back(branch);
    }
    return position;
  }

  [[nodiscard]] Index size() const { return std::ssize(branches_); }
  [[nodiscard]] std::span<const Branch> branches() const { return branches_; }

 private:
  static constexpr Index absent = -1;
  Index digits_;
  std::vector<Index> position_;
  std::vector<Branch> branches_;
};

/// Follows points from one end of a train through nested sets of branches.
class PartialPoints {
 public:
  explicit PartialPoints(Digits points) : points_(std::move(points)), members_(points_.cols(), 0) {}

  /// Puts the points, now with their digit at `site`, into `set`.
  void grow(Index site, BranchSet& set) {
    for (Index i = 0; i < points_.cols(); ++i) {
      members_[i] = set.insert({members_[i], points_(site, i)});
    }
  }

  /// The number of each point in the last set.
  [[nodiscard]] const std::vector<Index>& members() const { return members_; }

 private:
  Digits points_;
  std::vector<Index> members_;
};

}  // namespace qttparquet
