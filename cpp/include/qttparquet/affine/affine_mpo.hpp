// The operator of an affine map: T(x, y) = 1 where y = A x + b, so that (T g)(x) = g(A x + b).
#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "qttparquet/affine/carry_table.hpp"
#include "qttparquet/train/layout.hpp"
#include "qttparquet/train/mpo.hpp"

namespace qttparquet {
namespace detail {

/// The digit of a core in which the bits of x and y alternate, for as long as both have any.
inline Index alternate_bits(const IntegerVector& x, const IntegerVector& y) {
  Index digit = 0;
  for (Index i = 0; i < std::max(x.size(), y.size()); ++i) {
    if (i < x.size()) digit = 2 * digit + x(i);
    if (i < y.size()) digit = 2 * digit + y(i);
  }
  return digit;
}

/// One core for each bit, whose bonds number the carries. `digit_of` combines those of x and y.
template <class DigitOf>
TensorTrain<double> carry_cores(const CarryTable& table, const Grid& target, Boundary boundary,
                                const DigitOf& digit_of) {
  const Index digits = table.source().digits() * target.digits();
  const auto legs = [&](Index site) {
    return std::array{site == 0 ? 1 : table.carries(site), digits, table.carries(site + 1)};
  };
  require_storable(target.sites(), legs);
  std::vector<Core<double>> cores;
  for (Index site = 0; site < target.sites(); ++site) {
    auto core = Core<double>::zero(legs(site)[0], digits, legs(site)[2]);
    for (Index incoming = 0; incoming < core.right(); ++incoming) {
      for (Index x = 0; x < table.source().digits(); ++x) {
        const auto [y, outgoing] = table.transition(site, incoming, x);
        if (site == 0 && boundary == Boundary::open && !table.lands_within(outgoing, 0)) continue;
        core.slice(digit_of(x, y))(site == 0 ? 0 : outgoing, incoming) = 1;
      }
    }
    cores.push_back(std::move(core));
  }
  return TensorTrain<double>(std::move(cores));
}

}  // namespace detail

inline Mpo<double> affine_mpo(const AffineMap& map, Index bits, Boundary boundary,
                              Layout layout = Layout::fused) {
  const CarryTable table(map, bits);
  const Grid& source = table.source();
  const Grid target(map.a.rows(), bits);
  if (layout == Layout::fused) {
    const auto digit_of = [&](Index x, Index y) { return x * target.digits() + y; };
    return {share(detail::carry_cores(table, target, boundary, digit_of)), target.shape()};
  }

  const auto digit_of = [&](Index x, Index y) {
    return detail::alternate_bits(source.bits_of(0, x), target.bits_of(0, y));
  };
  Shape parts;
  Shape columns;
  const Index width = std::max(source.variables(), target.variables());
  for (Index site = 0; site < bits * width; ++site) {
    columns.push_back(site % width < target.variables() ? 2 : 1);
    if (site < width) parts.push_back(columns.back() * (site < source.variables() ? 2 : 1));
  }
  return {share(split_sites(detail::carry_cores(table, target, boundary, digit_of), parts)),
          std::move(columns)};
}

}  // namespace qttparquet
