// Truncation by SVD, in the Frobenius norm: of a train, and of a dense tensor (TT-SVD).
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "qttparquet/linalg/lq.hpp"
#include "qttparquet/linalg/svd.hpp"
#include "qttparquet/train/canonical.hpp"
#include "qttparquet/train/tolerance.hpp"

namespace qttparquet {

/// Cuts the bonds of one sweep. Their errors are orthogonal, so the squares add up, and what one
/// bond does not spend is shared among those to come.
class BondCutter {
 public:
  /// Singular values below `noise` are dropped whatever the tolerance.
  BondCutter(double allowed, Index bonds, Index max_rank, double noise = 0)
      : allowed_(allowed), bonds_(bonds), max_rank_(max_rank), noise_(noise) {}

  /// Orthonormal columns that span the columns of `matrix` but for this bond's share of the error.
  template <Scalar T>
  Matrix<T> basis(Matrix<T> matrix) {
    if (matrix.cols() > matrix.rows()) matrix = Lq<T>(std::move(matrix)).lower();
    const Svd<T> factors = svd(matrix);
    const double spent = allowed_ > error_ ? error_ / allowed_ : 1;
    const double share = allowed_ * std::sqrt((1 - spent * spent) / static_cast<double>(bonds_--));
    const double noise = std::max(noise_, 2 * round_off * factors.values(0));

    Index rank = factors.values.size();
    double dropped = 0;
    for (; rank > 1; --rank) {
      const double value = factors.values(rank - 1);
      const bool is_needed = value > noise && std::hypot(dropped, value) > share;
      if (is_needed && rank <= max_rank_) break;
      is_capped_ = is_capped_ || is_needed;
      dropped = std::hypot(dropped, value);
    }
    error_ = std::hypot(error_, dropped);
    return copy_of(factors.u.middleCols(0, rank));
  }

  [[nodiscard]] double error() const { return error_; }
  /// Whether the largest rank, and not the tolerance, decided at some bond.
  [[nodiscard]] bool is_capped() const { return is_capped_; }

 private:
  double allowed_;
  Index bonds_;
  Index max_rank_;
  double noise_;
  double error_ = 0;
  bool is_capped_ = false;
};

namespace detail {

/// Splits a core off the left of `rest`, whose rows run over (left bond, digit).
template <Scalar T>
Core<T> split_off(Matrix<T>& rest, Index digits, BondCutter& cutter) {
  Matrix<T> basis = cutter.basis(rest);
  rest = multiply(adjoint(basis), rest);
  return {std::move(basis), digits};
}

}  // namespace detail

/// A train that is no more than the round-off of its cancelling terms, such as a - a, becomes zero.
template <Scalar T>
Approximation<T> truncate(const TensorTrain<T>& train, const Tolerance& tolerance) {
  tolerance.check();
  std::vector<Core<T>> cores = train.cores();
  const Matrix<T> factor = detail::orthonormalise_right_of(0, cores);
  Matrix<T> rest = multiply(cores.front().unfolding(), factor);
  const double size = frobenius_norm(rest);
  if (!std::isfinite(size)) throw std::overflow_error("the norm of the train overflows");

  // The terms of a sum first meet at this bond.
  double terms = 0;
  for (Index i = 0; i < factor.rows(); ++i) {
    terms += frobenius_norm(copy_of(cores.front().unfolding().middleCols(i, 1))) *
             frobenius_norm(copy_of(factor.middleRows(i, 1)));
  }
  const double noise = round_off * std::sqrt(static_cast<double>(train.sites())) * terms;
  if (size <= 2 * noise) return {TensorTrain<T>::constant(train.shape(), 0)};

  BondCutter cutter(tolerance.allowed(size), train.sites() - 1, tolerance.max_rank, noise);
  for (Index site = 0; site + 1 < train.sites(); ++site) {
    cores[site] = detail::split_off(rest, cores[site].digits(), cutter);
    rest = reshaped(multiply(rest, cores[site + 1].wide()), rest.rows() * cores[site + 1].digits());
  }
  cores.back() = Core<T>(std::move(rest), cores.back().digits());
  return {TensorTrain<T>(std::move(cores)), cutter.error(), size};
}

/// The train of `entries`, in which the last digit runs fastest.
template <Scalar T>
Approximation<T> from_dense(const Vector<T>& entries, const Shape& shape,
                            const Tolerance& tolerance) {
  tolerance.check();
  detail::require(!shape.empty() && entries.size() == std::reduce(shape.begin(), shape.end(),
                                                                  Index{1}, std::multiplies()),
                  "the number of entries does not match the shape");
  Matrix<T> rest(shape.front(), entries.size() / shape.front());
  std::copy_n(entries.data(), entries.size(), rest.data());
  const double size = frobenius_norm(rest);
  BondCutter cutter(tolerance.allowed(size), std::ssize(shape) - 1, tolerance.max_rank);
  std::vector<Core<T>> cores;
  for (Index site = 0; site + 1 < std::ssize(shape); ++site) {
    cores.push_back(detail::split_off(rest, shape[site], cutter));
    rest = reshaped(std::move(rest), cores.back().right() * shape[site + 1]);
  }
  cores.emplace_back(std::move(rest), shape.back());
  return {TensorTrain<T>(std::move(cores)), cutter.error(), size};
}

}  // namespace qttparquet
