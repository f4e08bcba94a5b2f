// Sums over any number of integers from a few terms, for summands that vary on every scale near
// the ends of their range. These are Gauss rules of the integers, in a variable that is smooth in
// the logarithm of the distance to each end. An end itself is a term of its own, as it may hold a
// δ.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/linalg/svd.hpp"

namespace qttparquet::cones {

/// A point of a sum, which need not be an integer. Its two distances are kept apart, since the
/// smaller would drown in the length.
struct Term {
  double from_first;
  double from_last;
  double weight;
};
using Rule = std::vector<Term>;

namespace detail {

struct Atom {
  double place;
  double mass;
};

/// The Gauss rule of a measure on places ≥ 0 with this Jacobi matrix, after Golub and Welsch.
inline std::vector<Atom> rule_of(const Matrix<double>& jacobi, double mass) {
  const Svd<double> eigen = svd(jacobi);  // the matrix is positive
  std::vector<Atom> rule(jacobi.rows());
  for (Index i = 0; i < jacobi.rows(); ++i) {
    rule[i] = {eigen.values(i), mass * eigen.u(0, i) * eigen.u(0, i)};
  }
  return rule;
}

inline double dot(std::span<const double> a, std::span<const double> b) {
  return Eigen::Map<const Vector<double>>(a.data(), std::ssize(a))
      .dot(Eigen::Map<const Vector<double>>(b.data(), std::ssize(b)));
}

/// By Lanczos' method, with each vector kept orthogonal to all before it.
inline std::vector<Atom> gauss_rule(std::span<const Atom> measure, Index count) {
  const Index size = std::ssize(measure);
  double mass = 0;
  for (const Atom& atom : measure) mass += atom.mass;
  std::vector<std::vector<double>> basis(1, std::vector<double>(size));
  for (Index i = 0; i < size; ++i) basis[0][i] = std::sqrt(measure[i].mass / mass);
  Matrix<double> jacobi = Matrix<double>::Zero(count, count);
  for (Index k = 0; k < count; ++k) {
    std::vector<double> next(size);
    for (Index i = 0; i < size; ++i) next[i] = measure[i].place * basis[k][i];
    jacobi(k, k) = dot(next, basis[k]);
    if (k + 1 == count) break;
    for (Index j = k; j >= 0; --j) {
      const double overlap = dot(next, basis[j]);
      for (Index i = 0; i < size; ++i) next[i] -= overlap * basis[j][i];
    }
    const double norm = jacobi(k, k + 1) = jacobi(k + 1, k) = std::sqrt(dot(next, next));
    for (double& entry : next) entry /= norm;
    basis.push_back(std::move(next));
  }
  return rule_of(jacobi, mass);
}

/// Gauss and Legendre's rule on 0 .. 1.
inline std::vector<Atom> legendre_rule(Index count) {
  Matrix<double> jacobi = Matrix<double>::Zero(count, count);
  for (Index k = 0; k < count; ++k) {
    jacobi(k, k) = 0.5;
    const auto degree = static_cast<double>(k);
    if (k > 0) jacobi(k, k - 1) = jacobi(k - 1, k) = degree / std::sqrt(16 * degree * degree - 4);
  }
  return rule_of(jacobi, 1);
}

/// Stands for the integers from 1 up to the middle of a range, which itself counts half.
inline std::vector<Atom> integers_to(double middle) {
  constexpr int singly = 256;  // from there on an integral is good to 1e-12
  std::vector<Atom> measure;
  for (int j = 1; j <= middle && j < singly; ++j)
    measure.push_back({1.0 * j, j == middle ? 0.5 : 1});
  if (middle < singly) return measure;
  // Euler and Maclaurin's term for the slope where the integral takes over.
  measure[singly - 4].mass += 1.0 / 24;
  measure[singly - 3].mass -= 3.0 / 24;
  measure[singly - 2].mass += 2.0 / 24;
  static const std::vector<Atom> legendre = legendre_rule(160);
  const double low = std::log(singly - 0.5);
  const double width = std::log(middle) - low;
  for (const Atom& atom : legendre) {
    const double j = std::exp(low + width * atom.place);
    measure.push_back({j, j * width * atom.mass});
  }
  return measure;
}

}  // namespace detail

/// For summands that fall as 1/j up to `scale` and as 1/j² beyond, or slower, from each end.
class SumRules {
 public:
  /// `order` terms serve each end. A lower `power` moves them further out.
  SumRules(Index order, double scale, double power) : order_(order), scale_(scale), power_(power) {
    qttparquet::detail::require(order >= 2 && order <= 100 && scale >= 1 && power > 0,
                                "a sum needs 2 to 100 terms, a scale from 1 and a positive power");
  }

  /// j = 0, 1, 2, ...
  [[nodiscard]] Rule to_infinity() const {
    std::vector<detail::Atom> measure = detail::integers_to(1e16 * scale_);
    for (auto& [place, mass] : measure) {
      mass *= density(place);
      place = mapped(place);
    }
    Rule rule{{0, 0, 1}};
    for (const auto [z, mass] : detail::gauss_rule(measure, order_ - 1)) {
      const double j = std::max(1.0, scale_ / std::pow(std::sinh(z), 1 / power_));
      rule.push_back({j, 0, mass / density(j)});
    }
    return rule;
  }

  /// The lower half of j = 0 .. length - 1. The upper one is its mirror image.
  [[nodiscard]] Rule lower_half(double length) const {
    const double last = length - 1;
    Rule rule;
    if (length <= 2 * static_cast<double>(order_)) {
      for (int j = 0; 2 * j <= last; ++j)
        rule.push_back({1.0 * j, last - j, 2 * j == last ? 0.5 : 1});
      return rule;
    }
    // The measure is even in z, so its rule is one in z².
    const auto z = [&](double j) { return mapped(j) - mapped(last - j); };
    const auto both_ends = [&](double j) { return density(j) + density(last - j); };
    std::vector<detail::Atom> measure = detail::integers_to(last / 2);
    for (auto& [place, mass] : measure) {
      mass *= both_ends(place);
      place = std::pow(z(place), 2);
    }
    rule.push_back({0, last, 1});
    for (const auto [square, mass] : detail::gauss_rule(measure, order_ - 1)) {
      double low = 1;
      double high = last / 2;
      while (high - low > 1e-13 * low) {
        const double j = std::sqrt(low * high);
        (z(j) > std::sqrt(square) ? low : high) = j;
      }
      rule.push_back({low, last - low, mass / both_ends(low)});
    }
    return rule;
  }

  /// j = 0 .. length - 1, from its lower half.
  [[nodiscard]] static Rule mirrored(Rule half) {
    for (Index i = std::ssize(half) - 1; i >= 0; --i) {
      const Term term = half[i];
      if (term.from_first == term.from_last) {
        half[i].weight *= 2;
      } else {
        half.push_back({term.from_last, term.from_first, term.weight});
      }
    }
    return half;
  }

 private:
  [[nodiscard]] double mapped(double j) const { return std::asinh(std::pow(scale_ / j, power_)); }
  [[nodiscard]] double density(double j) const { return 1 / ((j + 1) * (j + scale_)); }

  Index order_;
  double scale_;
  double power_;
};

}  // namespace qttparquet::cones
