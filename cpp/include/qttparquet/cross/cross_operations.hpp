// Truncation and products of trains in the max norm, which keeps narrow features on a background.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "qttparquet/cross/cross_interpolation.hpp"
#include "qttparquet/operands/contraction_operand.hpp"
#include "qttparquet/operands/elementwise_operand.hpp"
#include "qttparquet/train/algebra.hpp"

namespace qttparquet {
namespace detail {

template <Scalar T>
Approximation<T> guided_cross(const Operand<T>& operand, const BilinearOperand<T>& guide,
                              Index guide_rank, const Grid& grid, const Tolerance& tolerance,
                              const CrossOptions& options) {
  CrossInterpolation<T> cross(grid, Points(grid.variables(), 0), options);
  cross.follow(guide, guide_rank);
  return cross(operand, tolerance);
}

/// The size of the terms that add up to a train's values. Those of a sum meet at the first bond,
/// so random weights there keep them from cancelling.
template <Scalar T>
double size_of_terms(const TensorTrain<T>& train, const Grid& grid) {
  Random random(0);
  std::vector<Core<T>> cores = train.cores();
  const Matrix<T> weights = random_matrix<T>(cores.front().right(), 1, random);
  Matrix<T> first = cores.front().unfolding();
  for (Index i = 0; i < first.rows(); ++i) {
    for (Index j = 0; j < first.cols(); ++j) first(i, j) *= weights(j, 0);
  }
  cores.front() = Core<T>(std::move(first), cores.front().digits());
  constexpr Index samples = 256;  // only the order of magnitude matters
  const Points points = scattered_points(grid, landmarks(grid), samples, random);
  return max_norm(TensorTrain<T>(std::move(cores)).evaluate(grid.to_digits(points)));
}

}  // namespace detail

/// A train that is no more than the round-off of its cancelling terms, such as a - a, becomes zero.
template <Scalar T>
Approximation<T> cross_truncate(const TrainPtr<T>& train, const Grid& grid, Tolerance tolerance) {
  tolerance.check();
  constexpr double sum_noise = 128 * round_off;  // what the products along a train pile up
  const double noise = sum_noise * detail::size_of_terms(*train, grid);
  tolerance.absolute = std::max(tolerance.absolute, noise);
  const TrainOperand<T> operand(train);
  auto result =
      detail::guided_cross(operand, operand, train->rank(), grid, tolerance, {.two_site = false});
  if (result.norm <= noise) return {TensorTrain<T>::constant(grid.shape(), 0)};
  return result;
}

/// The elementwise product, at O(D³) for each site.
template <Scalar T>
Approximation<T> cross_multiply(const TrainPtr<T>& a, const TrainPtr<T>& b, const Grid& grid,
                                const Tolerance& tolerance) {
  const TrainOperand<T> both(share(add(*a, *b)));
  const ProductOperand<T> operand(std::make_shared<const TrainOperand<T>>(a),
                                  std::make_shared<const TrainOperand<T>>(b));
  return detail::guided_cross(operand, both, a->rank() + b->rank(), grid, tolerance, {});
}

/// Any product, at O(D⁴) for each site. `grid` is that of the result.
template <Scalar T>
Approximation<T> cross_contract(const Product<T>& product, const Grid& grid,
                                const Tolerance& tolerance) {
  const ContractionOperand<T> operand(product);
  constexpr Index spare_pivots = 16;  // for factors of low rank, whose product outgrows them most
  // One point costs as much as a whole column, so the checks are few.
  return detail::guided_cross(operand, operand, product.likely_rank() + spare_pivots, grid,
                              tolerance, {.two_site = false, .checks = 384, .climbers = 2});
}

}  // namespace qttparquet
