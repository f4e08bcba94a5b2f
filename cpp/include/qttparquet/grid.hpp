// The quantics grid: how the bits of integer variables become the digits of a train.
#pragma once

#include <bit>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "qttparquet/matrix.hpp"
#include "qttparquet/tensor_train.hpp"

namespace qttparquet {

/// Points of a grid: a row for each variable, a column for each point.
using Points = IntegerMatrix;

/// Variables in 0 … 2^bits - 1. Site 0 holds the highest bit of each, the first variable foremost.
class Grid {
 public:
  static constexpr Index max_bits = 62;
  static constexpr Index max_variables = 8;

  Grid(Index variables, Index bits) : variables_(variables), bits_(bits) {
    detail::require(variables >= 1 && variables <= max_variables, "a grid has 1 to 8 variables");
    detail::require(bits >= 1 && bits <= max_bits, "a variable has 1 to 62 bits");
  }

  /// The grid on which a train of this shape lives.
  static Grid of(const Shape& shape) {
    detail::require(!shape.empty(), "a grid has at least one site");
    const auto variables = std::countr_zero(static_cast<std::uint64_t>(shape.front()));
    const Grid grid(variables, std::ssize(shape));
    detail::require(grid.shape() == shape, "a quantics train has 2^variables digits at every site");
    return grid;
  }

  [[nodiscard]] Index variables() const { return variables_; }
  [[nodiscard]] Index bits() const { return bits_; }
  [[nodiscard]] Index digits() const { return Index{1} << variables_; }
  [[nodiscard]] Shape shape() const { return Shape(bits_, digits()); }

  /// The bit of each variable in a digit.
  [[nodiscard]] IntegerVector bits_of(Index digit) const {
    return IntegerVector::NullaryExpr(
        variables_, [&](Index variable) { return (digit >> (variables_ - 1 - variable)) & 1; });
  }

  /// The digit that a point has at a site, were the grid to repeat periodically.
  template <class Point>
  [[nodiscard]] Index digit_of(const Point& point, Index site) const {
    Index digit = 0;
    for (Index variable = 0; variable < variables_; ++variable) {
      digit = 2 * digit + ((point(variable) >> (bits_ - 1 - site)) & 1);
    }
    return digit;
  }

  /// What a digit at a site adds to each variable.
  [[nodiscard]] IntegerVector offset(Index site, Index digit) const {
    return bits_of(digit) * (std::int64_t{1} << (bits_ - 1 - site));
  }

  [[nodiscard]] Digits to_digits(const Points& points) const {
    detail::require(points.rows() == variables_, "a point needs one index for each variable");
    for (const std::int64_t index : points.reshaped<Eigen::RowMajor>()) {
      if (index >> bits_ != 0) {
        throw std::out_of_range("index " + std::to_string(index) + " is outside 0 .. 2^" +
                                std::to_string(bits_) + " - 1");
      }
    }
    return Digits::NullaryExpr(bits_, points.cols(), [&](Index site, Index point) {
      return static_cast<std::int32_t>(digit_of(points.col(point), site));
    });
  }

 private:
  Index variables_;
  Index bits_;
};

}  // namespace qttparquet
