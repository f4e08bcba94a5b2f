// Three ways to turn a product of two trains into one truncated train, in the Frobenius norm.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "qttparquet/fit/fit.hpp"
#include "qttparquet/fit/method.hpp"
#include "qttparquet/linalg/denoise.hpp"
#include "qttparquet/operands/contraction_operand.hpp"
#include "qttparquet/operands/elementwise_operand.hpp"
#include "qttparquet/train/truncation.hpp"

namespace qttparquet {

namespace detail {

/// As `split_off`, by way of a sketch where few of the rows may stay.
template <Scalar T>
Core<T> split_off_at_most(Index max_rank, Matrix<T>& rest, Index digits, BondCutter& cutter) {
  const Index full = std::min(rest.rows(), rest.cols());
  const Index width = width_for_rank(std::min(max_rank, full));
  if (width > full / 2) return split_off(rest, digits, cutter);
  const Matrix<T> span = sketched_span(rest, width);
  rest = multiply(span, rest);
  const Core<T> inside = split_off(rest, 1, cutter);
  return {multiply(adjoint(span), inside.unfolding()), digits};
}

/// One pass, which cuts each bond as if the factors' cores ahead formed an orthonormal basis.
/// They do not quite, so what it drops says little about its error.
template <Scalar T>
TensorTrain<T> zip_once(const Product<T>& product, double relative, Index max_rank) {
  const ContractionOperand<T> operand(
      {share(canonical(*product.first)), share(canonical(*product.second)), product.terms});
  const Index bonds = operand.sites() - 1;
  std::vector<Core<T>> cores;
  Environment<T> rest = operand.edge(Side::left);
  for (Index site = 0; site < bonds; ++site) {
    rest = operand.extend_all(rest, rest.vectors.rows(), Side::left, site);
    BondCutter cutter(relative * frobenius_norm(rest.vectors), bonds, max_rank);
    cores.push_back(split_off_at_most(max_rank, rest.vectors, operand.shape()[site], cutter));
  }
  rest = operand.extend_all(rest, rest.vectors.rows(), Side::left, bonds);
  cores.emplace_back(std::move(rest.vectors), operand.shape().back());
  return TensorTrain<T>(std::move(cores));
}

/// The whole tolerance as a relative one, which is all that a zip-up can use.
template <Scalar T>
double relative_tolerance(const Operand<T>& operand, const Tolerance& tolerance, Random& random) {
  const double size = tolerance.absolute > 0 ? estimate_norm(operand, random) : 0;
  return size > 0 ? tolerance.allowed(size) / size : tolerance.relative;
}

/// Zips with room to spare, measures the error by a sketch, and then truncates. If the zip made
/// more of the error than it should, it is done again with more room.
///
/// Without a low cap, its threshold alone would keep thousands of directions that the cores ahead
/// then cancel. So its rank is limited all the same, and a fit mends a draft that needed more.
template <Scalar T>
Approximation<T> zip_up(const Product<T>& product, const Tolerance& tolerance, Random& random) {
  constexpr Index most_attempts = 4;
  constexpr double first_room = 8;   // what a zip drops understates its error by about this much
  constexpr double more_room = 300;  // so that the attempts span the digits from tol to round-off
  constexpr double zip_share = 0.3;  // of the tolerance; the truncation gets the rest
  constexpr double cut_share = 0.7;
  const auto exact = std::make_shared<const ContractionOperand<T>>(product);
  const Index factor_rank = std::max(product.first->rank(), product.second->rank());
  const bool is_capped = tolerance.max_rank <= 2 * factor_rank;
  double relative = relative_tolerance(*exact, tolerance, random) / first_room;
  Index max_rank = 2 * (is_capped ? tolerance.max_rank : factor_rank);
  for (Index attempt = 1;; ++attempt, relative /= more_room) {
    const TrainPtr<T> draft = share(zip_once(product, relative, max_rank));
    const SumOperand<T> difference({1, -1},
                                   {exact, std::make_shared<const TrainOperand<T>>(draft)});
    const double missed = estimate_norm(difference, random);
    auto result = truncate(*draft, {cut_share * tolerance.relative, cut_share * tolerance.absolute,
                                    tolerance.max_rank});
    const bool is_good =
        missed <= zip_share * std::max(tolerance.allowed(result.norm), result.error);
    result.error += missed;
    result.norm = std::hypot(result.norm, missed);
    if (!is_good && !is_capped && draft->rank() == max_rank) {
      return fit(*exact, result.train, tolerance, random);
    }
    if (is_good || attempt == most_attempts) return result;
    if (is_capped) max_rank = 2 * std::max(max_rank, factor_rank);
  }
}

}  // namespace detail

/// The error is exact for the naive method, and estimated from random sketches for the others.
template <Scalar T>
Approximation<T> contract(const Product<T>& product, const Tolerance& tolerance,
                          Contraction method = Contraction::fit, std::uint64_t random_seed = 0) {
  tolerance.check();
  if (method == Contraction::naive) return truncate(product.to_train(), tolerance);
  Random random(random_seed);
  if (method == Contraction::zip_up) return detail::zip_up(product, tolerance, random);
  return fit(ContractionOperand<T>(product), product.likely_rank(), tolerance, random);
}

}  // namespace qttparquet
