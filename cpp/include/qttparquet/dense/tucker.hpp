// Tensors of three indices as a small real core, and a matrix for each index.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// core(a, b, c) = Σ_p first(p, a) second(p, b) third(p, c), with a row for each a.
inline Matrix<double> sum_outer_products(const Matrix<double>& first, const Matrix<double>& second,
                                         const Matrix<double>& third) {
  detail::require(first.rows() == second.rows() && first.rows() == third.rows(),
                  "each outer product needs three factors");
  constexpr Index at_once = 256;  // their pairs stay in the cache
  Matrix<double> core = Matrix<double>::Zero(first.cols(), second.cols() * third.cols());
  Matrix<double> pairs(at_once, core.cols());
  for (Index start = 0; start < first.rows(); start += at_once) {
    const Index count = std::min(at_once, first.rows() - start);
    for (Index p = 0; p < count; ++p) {
      double* pair = row_of(pairs, p).data();
      for (const double b : row_of(second, start + p)) {
        for (const double c : row_of(third, start + p)) *pair++ = b * c;
      }
    }
    multiply_into(core, first.middleRows(start, count).transpose(), pairs.middleRows(0, count),
                  1.0);
  }
  return core;
}

struct Tucker {
  Matrix<double> core;  ///< with a row for each column of the first factor
  std::array<Matrix<Complex>, 3> factors;

  /// Σ_abc core(a, b, c) factors[0](i, a) factors[1](j, b) factors[2](k, c) at each (i, j, k).
  ///
  /// Each row of the first factor goes through the core once, so that should have the fewest.
  [[nodiscard]] Vector<Complex> values(std::span<const std::array<Index, 3>> points) const {
    const auto& [first, second, third] = factors;
    detail::require(core.rows() == first.cols() && core.cols() == second.cols() * third.cols(),
                    "the factors of a Tucker tensor do not match its core");
    std::vector<std::vector<Index>> by_row(first.rows());
    for (Index p = 0; p < std::ssize(points); ++p) {
      for (Index axis = 0; axis < 3; ++axis) {
        detail::require(points[p].at(axis) >= 0 && points[p].at(axis) < factors.at(axis).rows(),
                        "a point lies outside a Tucker tensor");
      }
      by_row[points[p][0]].push_back(p);
    }
    constexpr Index at_once = 32;
    Vector<Complex> found(points.size());
    for (Index start = 0; start < first.rows(); start += at_once) {
      const auto rows = first.middleRows(start, std::min(at_once, first.rows() - start));
      const Matrix<double> real = multiply(Matrix<double>(rows.real()), core);
      const Matrix<double> imaginary = multiply(Matrix<double>(rows.imag()), core);
      Matrix<Complex> slice(second.cols(), third.cols());
      for (Index i = 0; i < rows.rows(); ++i) {
        std::ranges::transform(row_of(real, i), row_of(imaginary, i), slice.data(),
                               [](double x, double y) { return Complex(x, y); });
        in_slice(slice, points, by_row[start + i], found);
      }
    }
    return found;
  }

 private:
  void in_slice(const Matrix<Complex>& slice, std::span<const std::array<Index, 3>> points,
                std::span<const Index> chosen, Vector<Complex>& found) const {
    Matrix<Complex> rows(chosen.size(), slice.rows());
    for (Index i = 0; i < rows.rows(); ++i) {
      std::ranges::copy(row_of(factors[1], points[chosen[i]][1]), row_of(rows, i).begin());
    }
    const Matrix<Complex> lines = multiply(rows, slice);
    for (Index i = 0; i < rows.rows(); ++i) {
      const auto line = row_of(lines, i);
      const auto last = row_of(factors[2], points[chosen[i]][2]);
      found(chosen[i]) = std::inner_product(line.begin(), line.end(), last.begin(), Complex{});
    }
  }
};

}  // namespace qttparquet
