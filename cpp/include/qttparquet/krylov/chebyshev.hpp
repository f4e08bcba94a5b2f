// Polynomials of a sparse matrix times many vectors, by Chebyshev's recurrence.
#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "qttparquet/krylov/kronecker_sum.hpp"
#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/threads/team.hpp"

namespace qttparquet::krylov {

/// The T_n(H) of Chebyshev's polynomials, with their interval [-1, 1] moved to [low, high].
///
/// Vectors lie one after another. Each bundle of them goes to one core of the team.
class Chebyshev {
 public:
  Chebyshev(const KroneckerSum& h, double low, double high)
      : h_(h), centre_((high + low) / 2), half_width_((high - low) / 2) {
    h.require_consistent();
    detail::require(h.size() > 0 && high > low, "a polynomial needs a matrix and an interval");
  }

  /// out[v] = T_degree(H) vectors[v]
  void term(Index degree, std::span<const double> vectors, std::span<double> out) const {
    detail::require(out.size() == vectors.size(), "each vector needs one result");
    for_bundles(vectors, [&](Index first, Index count) {
      std::vector<Bundle> terms(2 * h_.size());
      pack(vectors.subspan(first * h_.size()), count, terms);
      for (Index n = 1; n <= degree; ++n) next(n, terms);
      unpack(slot(degree, terms), count, h_.size(), out.subspan(first * h_.size()));
    });
  }

  /// out[v, f] = Σ_n coefficients(f, n) T_n(H) vectors[v]
  void series(const Matrix<double>& coefficients, std::span<const double> vectors,
              std::span<double> out) const {
    const Index functions = coefficients.rows();
    detail::require(out.size() == vectors.size() * functions, "each vector needs all functions");
    constexpr Index at_once = 16;  // terms, whose sum is one product of matrices
    for_bundles(vectors, [&](Index first, Index count) {
      std::vector<Bundle> terms(at_once * h_.size());
      std::vector<Bundle> sums(functions * h_.size());
      WritableView<double> all_sums = as_rows(sums);
      pack(vectors.subspan(first * h_.size()), count, terms);
      for (Index start = 0; start < coefficients.cols(); start += at_once) {
        const Index held = std::min(at_once, coefficients.cols() - start);
        for (Index n = std::max<Index>(start, 1); n < start + held; ++n) next(n, terms);
        multiply_into(all_sums, coefficients.middleCols(start, held),
                      as_rows(terms).middleRows(0, held), 1.0);
      }
      for (Index f = 0; f < functions; ++f) {
        unpack(slot(f, sums), count, functions * h_.size(),
               out.subspan((first * functions + f) * h_.size()));
      }
    });
  }

 private:
  void for_bundles(std::span<const double> vectors,
                   const std::function<void(Index, Index)>& work) const {
    detail::require(std::ssize(vectors) % h_.size() == 0, "a vector has another size than H");
    const Index total = std::ssize(vectors) / h_.size();
    Team::share((total + Bundle::count - 1) / Bundle::count, [&](Index i) {
      work(i * Bundle::count, std::min(Bundle::count, total - i * Bundle::count));
    });
  }

  /// The terms go round in their buffer. It begins with zeros, which stand for T_-1.
  [[nodiscard]] Bundle* slot(Index n, std::span<Bundle> terms) const {
    const Index slots = std::ssize(terms) / h_.size();
    return &terms[(n + slots) % slots * h_.size()];
  }

  void next(Index n, std::span<Bundle> terms) const {
    InterruptScope::poll();
    recurrence_step(h_, (n == 1 ? 1 : 2) / half_width_, centre_, slot(n - 1, terms),
                    slot(n - 2, terms), slot(n, terms));
  }

  [[nodiscard]] WritableView<double> as_rows(std::span<Bundle> terms) const {
    const Index length = h_.size() * Bundle::count;
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-reinterpret-cast): BLAS takes plain numbers
    return {reinterpret_cast<double*>(terms.data()), std::ssize(terms) / h_.size(), length,
            Eigen::OuterStride<>(length)};
  }

  void pack(std::span<const double> vectors, Index count, std::span<Bundle> to) const {
    for (Index i = 0; i < h_.size(); ++i) {
      for (Index lane = 0; lane < count; ++lane) to[i].set(lane, vectors[lane * h_.size() + i]);
    }
  }

  void unpack(const Bundle* from, Index count, Index stride, std::span<double> vectors) const {
    for (Index i = 0; i < h_.size(); ++i) {
      for (Index lane = 0; lane < count; ++lane) vectors[lane * stride + i] = from[i].get(lane);
    }
  }

  KroneckerSum h_;
  double centre_;
  double half_width_;
};

}  // namespace qttparquet::krylov
