// Rows of a real matrix that span the others, picked as by a QR decomposition with pivoting.
#pragma once

#include <utility>
#include <vector>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// matrix = weights() · (the rows taken) + rest, with the least rest.
class RowSpan {
 public:
  explicit RowSpan(Matrix<double> matrix)
      : rest_(std::move(matrix)), negligible_(dependent * max_norm(rest_)) {}

  /// A row that those before it span gets no weight.
  void take(Index row) {
    std::vector<double> weights(rest_.rows());
    const Vector<double> direction = rest_.row(row);
    if (const double square = direction.squaredNorm(); square > negligible_ * negligible_) {
      for (Index i = 0; i < rest_.rows(); ++i) {
        weights[i] = rest_.row(i).dot(direction) / square;
        rest_.row(i) -= weights[i] * direction.transpose();
      }
      for (std::vector<double>& earlier : weights_) {
        const double of_row = earlier[row];
        for (Index i = 0; i < rest_.rows(); ++i) earlier[i] -= weights[i] * of_row;
      }
    }
    rest_.row(row).setZero();
    weights_.push_back(std::move(weights));
  }

  /// Takes the longest row of the rest until none exceeds the threshold, and returns them.
  std::vector<Index> take_above(double threshold) {
    std::vector<Index> taken;
    for (Index row = 0; rest_.rowwise().squaredNorm().maxCoeff(&row) > threshold * threshold;) {
      take(row);
      taken.push_back(row);
    }
    return taken;
  }

  /// The largest entry of the rest.
  [[nodiscard]] double error() const { return max_norm(rest_); }

  [[nodiscard]] Matrix<double> weights() const {
    Matrix<double> result(rest_.rows(), std::ssize(weights_));
    for (Index i = 0; i < result.rows(); ++i) {
      for (Index j = 0; j < result.cols(); ++j) result(i, j) = weights_[j][i];
    }
    return result;
  }

 private:
  static constexpr double dependent = 1e-11;

  Matrix<double> rest_;
  double negligible_;
  std::vector<std::vector<double>> weights_;  ///< of each row taken
};

}  // namespace qttparquet
