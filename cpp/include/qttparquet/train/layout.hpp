// Conversion between the fused and the interleaved layout, exact to round-off at every point.
#pragma once

#include <functional>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "qttparquet/linalg/lu.hpp"
#include "qttparquet/train/grid.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {

/// Splits each core into cores with the digits of `parts`. This takes LU, because an SVD would
/// lose narrow features in a large grid, and would fill a matrix of zeros and ones.
template <Scalar T>
TensorTrain<T> split_sites(const TensorTrain<T>& train, const Shape& parts) {
  const Index digits = std::reduce(parts.begin(), parts.end(), Index{1}, std::multiplies());
  std::vector<Core<T>> cores;
  for (const Core<T>& core : train.cores()) {
    detail::require(core.digits() == digits, "the parts do not make up the digits of a core");
    Matrix<T> rest = copy_of(core.wide());
    for (Index part = 0; part + 1 < std::ssize(parts); ++part) {
      const Index rows = rest.rows() * parts[part];
      rest = reshaped(std::move(rest), rows);
      // Rows and columns are balanced, so that no state of either bond counts as negligible.
      std::vector<double> scales(rows);
      for (Index i = 0; i < rows; ++i) {
        const double largest = detail::largest_modulus(&rest(i, 0), rest.cols());
        scales[i] = largest > std::numeric_limits<double>::min() ? largest : 1;
        for (T& entry : row_of(rest, i)) entry *= 1 / scales[i];
      }
      RowInterpolation<T> cut = spanning_rows(rest);
      for (Index i = 0; i < rows; ++i) {
        for (T& entry : row_of(cut.coefficients, i)) entry *= scales[i];
      }
      cores.emplace_back(std::move(cut.coefficients), parts[part]);
      rest = rows_at(rest, cut.rows);
    }
    cores.push_back(Core<T>::from_wide(std::move(rest), parts.back()));
  }
  return TensorTrain<T>(std::move(cores));
}

/// Merges each `count` neighbours into one core.
template <Scalar T>
TensorTrain<T> merge_sites(const TensorTrain<T>& train, Index count) {
  detail::require(count > 0 && train.sites() % count == 0, "the sites do not form whole groups");
  std::vector<Core<T>> cores;
  for (Index site = 0; site < train.sites(); ++site) {
    if (site % count == 0) {
      cores.push_back(train.core(site));
    } else {
      cores.back() = merge(cores.back(), train.core(site));
    }
  }
  return TensorTrain<T>(std::move(cores));
}

/// The function that `train` is on `grid`, in another layout.
template <Scalar T>
TensorTrain<T> to_layout(const TensorTrain<T>& train, const Grid& grid, Layout layout) {
  grid.require_shape(train.shape());
  if (layout == grid.layout()) return train;
  return layout == Layout::fused ? merge_sites(train, grid.variables())
                                 : split_sites(train, Shape(grid.variables(), 2));
}

}  // namespace qttparquet
