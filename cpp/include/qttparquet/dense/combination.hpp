// A linear combination of long arrays, in one pass over memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

inline void combine(std::span<const double> weights, std::span<const std::span<const double>> terms,
                    std::span<double> total) {
  constexpr std::size_t piece = 1024;  // of the total, which then stays in the first cache
  detail::require(weights.size() == terms.size(), "each term needs one weight");
  for (const auto& term : terms)
    detail::require(term.size() == total.size(), "the terms differ in size");
  for (std::size_t start = 0; start < total.size(); start += piece) {
    const std::span<double> sum = total.subspan(start, std::min(piece, total.size() - start));
    std::ranges::fill(sum, 0.0);
    for (std::size_t i = 0; i < terms.size(); ++i) {
      const double weight = weights[i];
      const std::span<const double> term = terms[i].subspan(start);
      for (std::size_t j = 0; j < sum.size(); ++j) sum[j] += weight * term[j];
    }
  }
}

}  // namespace qttparquet
