#include <algorithm>
#include <memory>
#include <tuple>
#include <vector>

#include "operations/erase.hpp"
#include "qttparquet/cones/product.hpp"
#include "qttparquet/cones/values.hpp"

namespace qttparquet::bindings::on_cones {
namespace {

template <Scalar T>
AnyVector copied(std::span<const T> numbers) {
  Vector<T> vector(numbers.size());
  std::ranges::copy(numbers, vector.data());
  return erase(std::move(vector));
}

}  // namespace

Nodes level_nodes(Index count, double scale) { return cones::level_nodes(count, scale); }

AnyVector weights(const Nodes& nodes, std::span<const double> points) {
  const Matrix<double> matrix = cones::Axis(nodes).weights(points);
  return copied<double>(entries_of(matrix));
}

AnyVector rule(const Rules& rules, std::optional<double> length) {
  const auto all = std::make_from_tuple<cones::SumRules>(rules);
  std::vector<double> numbers;
  for (const cones::Term& term : length ? all.lower_half(*length) : all.to_infinity()) {
    numbers.insert(numbers.end(), {term.from_first, term.from_last, term.weight});
  }
  return copied<double>(numbers);
}

Sums new_sums(const Nodes& nodes, const Rules& rules, double offset) {
  return {std::make_shared<const cones::LoopSums>(
      cones::Axis(nodes), std::make_from_tuple<cones::SumRules>(rules), offset)};
}

AnyVector product(const Sums& sums, const Halves& left, const Halves& right, cones::Numbers numbers,
                  const std::vector<int>& parities) {
  return copied<Complex>(
      sums.sums->product({left[0], left[1]}, {right[0], right[1]}, numbers, parities));
}

AnyVector sum(const Sums& sums, const Halves& factor, cones::Numbers numbers) {
  return copied<Complex>(sums.sums->sum({factor[0], factor[1]}, numbers));
}

AnyVector values(const Nodes& nodes, std::span<const double> numbers, const Points& points) {
  detail::require(points.rows() == 3, "a point on cones has three indices");
  std::vector<cones::Place> places(points.cols());
  for (Index i = 0; i < points.cols(); ++i) {
    places[i] = cones::place_of({points(0, i), points(1, i), points(2, i)});
  }
  return copied<double>(cones::evaluate(cones::Axis(nodes), numbers, places));
}

}  // namespace qttparquet::bindings::on_cones
