// The quantics grid: how the bits of integer variables become the digits of a train.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

/// Points of a grid: a row for each variable, a column for each point.
using Points = IntegerMatrix;

/// A site holds one bit of every variable, or one bit of one variable.
enum class Layout : std::uint8_t { fused, interleaved };

/// Variables in 0 … 2^bits - 1. The highest bits come first, the first variable foremost.
class Grid {
 public:
  static constexpr Index max_bits = 62;
  static constexpr Index max_variables = 8;

  Grid(Index variables, Index bits, Layout layout = Layout::fused)
      : variables_(variables), bits_(bits), layout_(layout) {
    detail::require(variables >= 1 && variables <= max_variables, "a grid has 1 to 8 variables");
    detail::require(bits >= 1 && bits <= max_bits, "a variable has 1 to 62 bits");
  }

  /// The grid on which a fused train of this shape lives.
  static Grid of(const Shape& shape) {
    detail::require(!shape.empty(), "a grid has at least one site");
    const auto variables = std::countr_zero(static_cast<std::uint64_t>(shape.front()));
    const Grid grid(std::max(1, variables), std::ssize(shape));
    detail::require(grid.shape() == shape, "a quantics train has 2^variables digits at every site");
    return grid;
  }

  [[nodiscard]] Index variables() const { return variables_; }
  [[nodiscard]] Index bits() const { return bits_; }
  [[nodiscard]] Layout layout() const { return layout_; }
  [[nodiscard]] Index sites() const { return bits_ * sites_per_bit(); }
  [[nodiscard]] Index sites_per_bit() const { return layout_ == Layout::fused ? 1 : variables_; }
  [[nodiscard]] Index digits() const { return Index{1} << width(); }
  [[nodiscard]] Shape shape() const { return Shape(sites(), digits()); }

  void require_shape(const Shape& found) const {
    detail::require(found == shape(), "the train does not have the variables and bits of the grid");
  }

  /// The bit that a digit at a site gives each variable; zero for those that are not there.
  [[nodiscard]] IntegerVector bits_of(Index site, Index digit) const {
    IntegerVector result = IntegerVector::Zero(variables_);
    for (Index i = 0; i < width(); ++i) {
      result(first_variable(site) + i) = (digit >> (width() - 1 - i)) & 1;
    }
    return result;
  }

  /// The digit that a point has at a site, were the grid to repeat periodically.
  template <class Point>
  [[nodiscard]] Index digit_of(const Point& point, Index site) const {
    Index digit = 0;
    for (Index i = 0; i < width(); ++i) {
      digit = 2 * digit + ((point(first_variable(site) + i) >> shift(site)) & 1);
    }
    return digit;
  }

  /// What a digit at a site adds to each variable.
  [[nodiscard]] IntegerVector offset(Index site, Index digit) const {
    IntegerVector result = bits_of(site, digit);
    for (std::int64_t& bit : entries_of(result)) bit <<= shift(site);
    return result;
  }

  [[nodiscard]] Digits to_digits(const Points& points) const {
    detail::require(points.rows() == variables_, "a point needs one index for each variable");
    for (const std::int64_t index : entries_of(points)) {
      if (index >> bits_ != 0) {
        throw std::out_of_range("index " + std::to_string(index) + " is outside 0 .. 2^" +
                                std::to_string(bits_) + " - 1");
      }
    }
    Digits result(sites(), points.cols());
    for (Index site = 0; site < sites(); ++site) {
      for (Index i = 0; i < points.cols(); ++i) {
        result(site, i) = static_cast<std::int32_t>(
            digit_of([&](Index variable) { return points(variable, i); }, site));
      }
    }
    return result;
  }

 private:
  /// The number of variables at a site.
  [[nodiscard]] Index width() const { return layout_ == Layout::fused ? variables_ : 1; }
  [[nodiscard]] Index first_variable(Index site) const {
    return layout_ == Layout::fused ? 0 : site % variables_;
  }
  [[nodiscard]] Index shift(Index site) const {
    return bits_ - 1 - (layout_ == Layout::fused ? site : site / variables_);
  }

  Index variables_;
  Index bits_;
  Layout layout_;
};

}  // namespace qttparquet
