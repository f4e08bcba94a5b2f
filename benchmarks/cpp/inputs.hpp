// Random matrices and trains with the shapes and the spectra that the solver meets.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "qttparquet/qttparquet.hpp"

namespace qttparquet::benchmarks {

inline constexpr Index bits = 10;
inline constexpr Index digits = 8;

/// The samples at one bond. Their singular values fall as exp(-c √i), to 1e-6 at i = `rank`.
inline Matrix<double> samples(Index rank) {
  Random random(0);
  Matrix<double> left = random_matrix<double>(digits * rank, 3 * rank, random);
  for (Index i = 0; i < left.cols(); ++i) {
    left.col(i) *= std::pow(1e-6, std::sqrt(static_cast<double>(i) / static_cast<double>(rank)));
  }
  return multiply(left, random_matrix<double>(left.cols(), left.cols(), random));
}

/// Of three variables in the fused layout, with every bond as near to `rank` as it can be.
inline TrainPtr<double> random_train(Index rank, Random& random) {
  const auto bond = [&](Index site) {
    return std::min(rank, Index{1} << (3 * std::min(site, bits - site)));
  };
  std::vector<Core<double>> cores;
  cores.reserve(bits);
  for (Index site = 0; site < bits; ++site) {
    const double scale = std::sqrt(3 / static_cast<double>(bond(site)));
    cores.emplace_back(scale * random_matrix<double>(bond(site) * digits, bond(site + 1), random),
                       digits);
  }
  return share(TensorTrain<double>(std::move(cores)));
}

inline Digits random_points(Index count, Random& random) {
  return Digits::NullaryExpr(
      bits, count, [&] { return static_cast<Digits::Scalar>(random_index(digits, random)); });
}

}  // namespace qttparquet::benchmarks
