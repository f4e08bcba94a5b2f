// Projections of a linear operand on nested bases, and on random ones that estimate its norm.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "qttparquet/linalg/lq.hpp"
#include "qttparquet/linalg/random.hpp"
#include "qttparquet/operands/operand.hpp"

namespace qttparquet {

/// Functions of ever longer partial indices: cores in their order from one end of a train, each
/// with its left bond towards that end. There is one for each inner bond.
template <Scalar T>
using NestedBasis = std::vector<Core<T>>;

/// The environment of the functions that `core` makes of those of `parents`.
template <Scalar T>
Environment<T> project(const Operand<T>& operand, const Environment<T>& parents, Side side,
                       Index site, const Core<T>& core) {
  return operand.extend_all(parents, core.left(), side, site).mix(adjoint(core.unfolding()));
}

/// The environments of a basis that starts at `side`, from that edge inwards.
template <Scalar T>
std::vector<Environment<T>> project(const Operand<T>& operand, Side side,
                                    const NestedBasis<T>& basis) {
  detail::require(operand.is_linear(), "only a linear operand can be projected");
  std::vector<Environment<T>> environments{operand.edge(side)};
  for (Index step = 0; step < std::ssize(basis); ++step) {
    const Index site = site_from(side, step, operand.sites());
    environments.push_back(project(operand, environments.back(), side, site, basis[step]));
  }
  return environments;
}

/// Each site multiplies the variance of a sketch by about 1 + 1/width, so long trains need more.
inline Index sketch_width(Index sites) {
  constexpr Index narrowest = 32;  // gives a norm within a factor of about 1.5
  return std::max(narrowest, sites);
}

/// Random functions, scaled so that the projection on them keeps squared norms on average.
/// While there are no more than `width` partial indices, they keep them exactly.
template <Scalar T>
NestedBasis<T> random_sketch(const Shape& shape, Side side, Index width, Random& random) {
  NestedBasis<T> basis;
  for (Index step = 0, count = 1; step + 1 < std::ssize(shape); ++step) {
    const Index digits = shape[site_from(side, step, std::ssize(shape))];
    const Index children = count * digits;
    count = std::min(width, children);
    const double scale = std::sqrt(static_cast<double>(children) / static_cast<double>(count));
    const Lq<T> lq(random_matrix<T>(count, children, random));
    Matrix<T> functions = lq.orthonormal_rows();
    functions *= T{scale};
    basis.emplace_back(copy_of(functions.transpose()), digits);
  }
  return basis;
}

namespace detail {

/// The core at the end opposite to `side` that the operand has in a basis for all other sites.
template <Scalar T>
Matrix<T> last_core(const Operand<T>& operand, Side side, const NestedBasis<T>& basis) {
  Environment<T> environment = operand.edge(side);
  for (Index step = 0; step < std::ssize(basis); ++step) {
    environment =
        project(operand, environment, side, site_from(side, step, operand.sites()), basis[step]);
  }
  const Side far = opposite(side);
  const Index site = site_from(far, 0, operand.sites());
  return operand.pair(environment, side, operand.extend_all(operand.edge(far), 1, far, site));
}

}  // namespace detail

/// The Frobenius norm, typically within a factor of 1.5, for the cost of one sweep of low rank.
template <Scalar T>
double estimate_norm(const Operand<T>& operand, Random& random) {
  detail::require(operand.is_linear(), "only a linear operand can be projected");
  const Index width = sketch_width(operand.sites());
  return frobenius_norm(detail::last_core(
      operand, Side::left, random_sketch<T>(operand.shape(), Side::left, width, random)));
}

/// The Frobenius norm of the operand's round-off: how much a projection on one random function
/// depends on the end from which it is contracted.
template <Scalar T>
double estimate_round_off(const Operand<T>& operand, Random& random) {
  const Index last = operand.sites() - 1;
  const Index digits = operand.shape()[last];
  NestedBasis<T> forward =
      random_sketch<T>(operand.shape(), Side::left, sketch_width(last), random);
  const Matrix<T> core = detail::last_core(operand, Side::left, forward);
  const Matrix<T> closing = random_matrix<T>(core.size(), 1, random);
  const T from_left = multiply(adjoint(closing), reshaped(core, core.size()))(0, 0);

  forward.emplace_back(closing, digits);
  Environment<T> environment = operand.edge(Side::right);
  for (Index site = last; site >= 0; --site) {
    environment = project(operand, environment, Side::right, site, forward[site].mirrored());
  }
  return std::abs(from_left -
                  operand.pair(environment, Side::right, operand.edge(Side::left))(0, 0));
}

}  // namespace qttparquet
