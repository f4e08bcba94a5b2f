// Seeded random inputs, and oracles that use neither BLAS nor the code under test.
#pragma once

#include <gtest/gtest.h>

#include <vector>

#include "qttparquet/linalg/random.hpp"
#include "qttparquet/operands/operand.hpp"
#include "qttparquet/train/grid.hpp"

namespace qttparquet::testing {

using Scalars = ::testing::Types<double, Complex>;

template <Scalar T>
class Seeded : public ::testing::Test {
 protected:
  Matrix<T> matrix(Index rows, Index cols) { return random_matrix<T>(rows, cols, random_); }

  Matrix<T> low_rank(Index rows, Index cols, Index rank) {
    const Matrix<T> left = matrix(rows, rank);
    return left.lazyProduct(matrix(rank, cols));
  }

  TrainPtr<T> train(const Grid& grid, Index rank) {
    std::vector<Core<T>> cores;
    const Shape shape = grid.shape();
    for (Index site = 0; site < std::ssize(shape); ++site) {
      const Index left = site == 0 ? 1 : rank;
      const Index right = site + 1 == std::ssize(shape) ? 1 : rank;
      cores.emplace_back(matrix(left * shape[site], right), shape[site]);
    }
    return share(TensorTrain<T>(std::move(cores)));
  }

 private:
  Random random_{2410};
};

inline Points all_points(const Grid& grid) {
  const Index size = Index{1} << grid.bits();
  Points points(grid.variables(), Index{1} << (grid.bits() * grid.variables()));
  for (Index i = 0; i < points.cols(); ++i) {
    for (Index variable = grid.variables() - 1, rest = i; variable >= 0; --variable, rest /= size) {
      points(variable, i) = rest % size;
    }
  }
  return points;
}

/// One value of a fused train, by the definition.
template <Scalar T>
T value_at(const TensorTrain<T>& train, const IntegerVector& point) {
  Matrix<T> vector = Matrix<T>::Ones(1, 1);
  for (Index site = 0; site < train.sites(); ++site) {
    Index digit = 0;
    for (const auto index : point) digit = 2 * digit + ((index >> (train.sites() - 1 - site)) & 1);
    vector = vector.lazyProduct(train.core(site).slice(digit)).eval();
  }
  return vector(0, 0);
}

template <Scalar T, class Function>
Vector<T> tabulate(const Grid& grid, const Function& function) {
  const Points points = all_points(grid);
  Vector<T> values(points.cols());
  for (Index i = 0; i < points.cols(); ++i) values(i) = function(IntegerVector(points.col(i)));
  return values;
}

template <Scalar T>
Vector<T> tabulate(const Grid& grid, const TensorTrain<T>& train) {
  return tabulate<T>(grid, [&](const IntegerVector& x) { return value_at(train, x); });
}

template <Scalar T>
double relative_error(const Vector<T>& found, const Vector<T>& expected) {
  const double size = max_norm(expected);
  return max_norm(found - expected) / (size > 0 ? size : 1);
}

/// Checks an operand of a fused grid at every point, joined across every bond and from both sides.
template <Scalar T>
void expect_values(const Operand<T>& operand, const Grid& grid, const Vector<T>& expected) {
  const Digits digits = grid.to_digits(all_points(grid));
  EXPECT_LT(relative_error(evaluate(operand, digits), expected), 1e-12);
  for (Index bond = 0; bond <= operand.sites(); ++bond) {
    const auto reach = [&](Side side, Index steps, PartialPoints& points) {
      Environment<T> environment = operand.edge(side);
      for (Index step = 0, count = 1; step < steps; ++step) {
        const Index site = site_from(side, step, operand.sites());
        BranchSet set(count, operand.shape()[site]);
        points.grow(site, set);
        environment = operand.extend(environment, side, site, set.branches());
        count = set.size();
      }
      return environment;
    };
    PartialPoints heads(digits);
    PartialPoints tails(digits);
    const Environment<T> left = reach(Side::left, bond, heads);
    const Environment<T> right = reach(Side::right, operand.sites() - bond, tails);
    const Matrix<T> joined = operand.pair(left, Side::left, right);
    EXPECT_LT(max_norm(joined - operand.pair(right, Side::right, left).transpose()), 1e-11);
    Vector<T> found(expected.size());
    for (Index i = 0; i < found.size(); ++i)
      found(i) = joined(heads.members()[i], tails.members()[i]);
    EXPECT_LT(relative_error(found, expected), 1e-12) << "across bond " << bond;
  }
}

}  // namespace qttparquet::testing
