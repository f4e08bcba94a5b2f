// A function of integer variables as an operand.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "qttparquet/operands/operand.hpp"
#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/train/grid.hpp"

namespace qttparquet {

/// Returns one value for each column of its argument.
template <Scalar T>
using BatchFunction = std::function<Vector<T>(const Points&)>;

/// The environment of a partial index is what its digits add to each variable.
template <Scalar T>
class FunctionOperand final : public Operand<T> {
 public:
  FunctionOperand(BatchFunction<T> function, const Grid& grid)
      : Operand<T>(grid.shape()), function_(std::move(function)), grid_(grid) {}

  [[nodiscard]] bool is_linear() const override { return false; }

  [[nodiscard]] Environment<T> edge(Side /*side*/) const override {
    return {.labels = IntegerMatrix::Zero(1, grid_.variables())};
  }

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side /*side*/, Index site,
                                      std::span<const Branch> branches) const override {
    std::vector<IntegerVector> offsets(grid_.digits());
    for (Index digit = 0; digit < grid_.digits(); ++digit)
      offsets[digit] = grid_.offset(site, digit);
    IntegerMatrix labels(std::ssize(branches), grid_.variables());
    for (Index i = 0; i < labels.rows(); ++i) {
      const auto [parent, digit] = branches[i];
      for (Index variable = 0; variable < labels.cols(); ++variable) {
        labels(i, variable) = parents.labels(parent, variable) + offsets[digit](variable);
      }
    }
    return {.labels = std::move(labels)};
  }

  [[nodiscard]] Matrix<T> pair(const Environment<T>& rows, Side /*side*/,
                               const Environment<T>& columns) const override {
    constexpr Index batch = 1 << 14;  // keeps a vectorised function's temporaries in the cache
    const Index width = columns.labels.rows();
    const Index step = std::max<Index>(1, batch / width);
    Matrix<T> values(rows.labels.rows(), width);
    for (Index start = 0; start < values.rows(); start += step) {
      const Index height = std::min(step, values.rows() - start);
      Points points(grid_.variables(), height * width);
      for (Index variable = 0; variable < points.rows(); ++variable) {
        for (Index i = 0; i < height; ++i) {
          const std::int64_t head = rows.labels(start + i, variable);
          for (Index j = 0; j < width; ++j)
            points(variable, i * width + j) = head + columns.labels(j, variable);
        }
      }
      std::copy_n(checked_values(points).data(), points.cols(), &values(start, 0));
    }
    return values;
  }

 private:
  [[nodiscard]] Vector<T> checked_values(const Points& points) const {
    InterruptScope::poll();
    Vector<T> values = function_(points);
    if (values.size() != points.cols()) {
      throw std::invalid_argument("the function returned " + std::to_string(values.size()) +
                                  " values for " + std::to_string(points.cols()) + " points");
    }
    for (Index i = 0; i < values.size(); ++i) {
      if (std::isfinite(std::real(values(i))) && std::isfinite(std::imag(values(i)))) continue;
      std::ostringstream message;
      message << "the function returned " << values(i) << " at (" << points(0, i);
      for (Index variable = 1; variable < points.rows(); ++variable)
        message << ", " << points(variable, i);
      message << ')';
      throw std::domain_error(message.str());
    }
    return values;
  }

  BatchFunction<T> function_;
  Grid grid_;
};

}  // namespace qttparquet
