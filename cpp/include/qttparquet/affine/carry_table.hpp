// An affine map of integers, y = A x + b, done as long addition from the lowest bit upwards.
// The construction is that of Rohshap et al., arXiv:2410.22975, appendix B.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/train/grid.hpp"

namespace qttparquet {

/// What a train is taken to be outside its grid: repeated, or zero.
enum class Boundary : std::uint8_t { periodic, open };

struct AffineMap {
  IntegerMatrix a;  ///< a row for each variable of y, a column for each of x
  IntegerVector b;  ///< may be negative or larger than the grid
};

/// For each site, digit of x and carry from the right: the digit of y and the carry to the left.
/// Bond k lies to the left of site k, and its carries are numbered in the order of discovery.
class CarryTable {
 public:
  struct Transition {
    Index digit;  ///< of y
    Index carry;  ///< its number on the bond to the left
  };

  static constexpr std::int64_t max_coefficient = std::int64_t{1} << 20;
  static constexpr Index max_carries = 1 << 13;

  CarryTable(const AffineMap& map, Index bits)
      : source_(map.a.cols(), bits), carries_(bits + 1), transitions_(bits), rest_of_b_(map.b) {
    detail::require(map.b.size() == map.a.rows(), "b needs one entry for each row of A");
    const Grid target(map.a.rows(), 1);
    for (const std::int64_t entry : entries_of(map.a)) {
      detail::require(-max_coefficient <= entry && entry <= max_coefficient,
                      "the entries of A must lie within ±2^20");
    }
    carries_.back().emplace_back(IntegerVector::Zero(map.a.rows()));
    for (Index site = bits - 1; site >= 0; --site) {
      std::map<std::vector<std::int64_t>, Index> numbers;
      for (const IntegerVector& incoming : carries_[site + 1]) {
        for (Index digit = 0; digit < source_.digits(); ++digit) {
          const IntegerVector sum = column_sum(map.a, source_.bits_of(site, digit), incoming);
          IntegerVector outgoing = halved(sum);
          const auto [entry, is_new] = numbers.try_emplace(
              {outgoing.data(), outgoing.data() + outgoing.size()}, std::ssize(numbers));
          if (is_new) carries_[site].push_back(std::move(outgoing));
          transitions_[site].push_back({target.digit_of(sum, 0), entry->second});
        }
        detail::require(carries(site) <= max_carries, "the map exceeds the limit of 2^13 carries");
      }
      rest_of_b_ = halved(rest_of_b_);
    }
  }

  /// The fused grid of x.
  [[nodiscard]] const Grid& source() const { return source_; }

  [[nodiscard]] Index carries(Index bond) const { return std::ssize(carries_[bond]); }
  [[nodiscard]] const IntegerVector& carry(Index bond, Index number) const {
    return carries_[bond][number];
  }

  [[nodiscard]] Transition transition(Index site, Index incoming, Index digit) const {
    return transitions_[site][incoming * source_.digits() + digit];
  }

  /// floor(y / 2^bits), for a carry that leaves site 0.
  [[nodiscard]] IntegerVector overflow(Index number) const {
    IntegerVector result = carry(0, number);
    for (Index i = 0; i < result.size(); ++i) result(i) += rest_of_b_(i);
    return result;
  }

  /// Whether y then lies on a grid with that many bits more than x.
  [[nodiscard]] bool lands_within(Index number, Index extra_bits) const {
    const IntegerVector high = overflow(number);
    return std::all_of(high.data(), high.data() + high.size(),
                       [&](std::int64_t y) { return y >> extra_bits == 0; });
  }

 private:
  /// Rounds down, as a carry must, where division would round towards zero.
  static IntegerVector halved(IntegerVector values) {
    for (std::int64_t& value : entries_of(values)) value >>= 1;
    return values;
  }

  /// One column of the long addition: A times the bits of x, the next bit of b, and the carry.
  [[nodiscard]] IntegerVector column_sum(const IntegerMatrix& a, const IntegerVector& x,
                                         IntegerVector carry) const {
    for (Index i = 0; i < a.rows(); ++i) {
      carry(i) += rest_of_b_(i) & 1;
      for (Index j = 0; j < a.cols(); ++j) carry(i) += a(i, j) * x(j);
    }
    return carry;
  }

  Grid source_;
  std::vector<std::vector<IntegerVector>> carries_;
  std::vector<std::vector<Transition>> transitions_;
  IntegerVector rest_of_b_;  ///< without the bits that have been added
};

}  // namespace qttparquet
