// Canonical forms, and the norm.
#pragma once

#include <utility>
#include <vector>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/lq.hpp"
#include "qttparquet/train/tensor_train.hpp"

namespace qttparquet {
namespace detail {

/// Makes the cores to the right of `centre` orthonormal. Returns the factor that is left over,
/// which belongs on the right bond of the centre.
template <Scalar T>
Matrix<T> orthonormalise_right_of(Index centre, std::vector<Core<T>>& cores) {
  Matrix<T> factor = Matrix<T>::Ones(1, 1);
  for (Index site = std::ssize(cores) - 1; site > centre; --site) {
    const Lq<T> lq(reshaped(multiply(cores[site].unfolding(), factor), cores[site].left()));
    cores[site] = Core<T>::from_wide(lq.orthonormal_rows(), cores[site].digits());
    factor = lq.lower();
  }
  return factor;
}

template <Scalar T>
TensorTrain<T> orthonormal_right_of(Index centre, const TensorTrain<T>& train) {
  std::vector<Core<T>> cores = train.cores();
  const Matrix<T> factor = orthonormalise_right_of(centre, cores);
  cores[centre] = Core<T>(multiply(cores[centre].unfolding(), factor), cores[centre].digits());
  return TensorTrain<T>(std::move(cores));
}

}  // namespace detail

/// The same tensor, with every core but that at `centre` an isometry that points to it.
template <Scalar T>
TensorTrain<T> canonical(const TensorTrain<T>& train, Index centre = 0) {
  detail::require(centre >= 0 && centre < train.sites(), "the centre must be a site of the train");
  TensorTrain<T> right = detail::orthonormal_right_of(centre, train);
  if (centre == 0) return right;
  return detail::orthonormal_right_of(train.sites() - 1 - centre, right.mirrored()).mirrored();
}

/// The Frobenius norm. Nothing is squared, so a small difference of large trains keeps its digits.
template <Scalar T>
double norm(const TensorTrain<T>& train) {
  Matrix<T> factor = Matrix<T>::Ones(1, 1);
  for (Index site = train.sites() - 1; site >= 0; --site) {
    const Core<T>& core = train.core(site);
    factor = Lq<T>(reshaped(multiply(core.unfolding(), factor), core.left())).lower();
  }
  return std::abs(factor(0, 0));
}

}  // namespace qttparquet
