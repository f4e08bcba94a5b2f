// A function of integer variables as an operand.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>

#include "qttparquet/grid.hpp"
#include "qttparquet/interrupt.hpp"
#include "qttparquet/operand.hpp"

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
    IntegerMatrix offsets(grid_.digits(), grid_.variables());
    for (Index digit = 0; digit < grid_.digits(); ++digit)
      offsets.row(digit) = grid_.offset(site, digit);
    IntegerMatrix labels(std::ssize(branches), grid_.variables());
    for (Index i = 0; i < labels.rows(); ++i) {
      const auto [parent, digit] = branches[i];
      labels.row(i) = parents.labels.row(parent) + offsets.row(digit);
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
      for (Index i = 0; i < height; ++i) {
        points.middleCols(i * width, width) =
            (columns.labels.rowwise() + rows.labels.row(start + i)).transpose();
      }
      values.middleRows(start, height) =
          checked_values(points).template reshaped<Eigen::RowMajor>(height, width);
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
      const Eigen::IOFormat tuple(Eigen::FullPrecision, Eigen::DontAlignCols, "", ", ", "", "", "(",
                                  ")");
      message << "the function returned " << values(i) << " at " << points.col(i).format(tuple);
      throw std::domain_error(message.str());
    }
    return values;
  }

  BatchFunction<T> function_;
  Grid grid_;
};

}  // namespace qttparquet
