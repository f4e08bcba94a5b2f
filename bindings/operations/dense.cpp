#include "operations/erase.hpp"
#include "qttparquet/dense/asymptotic.hpp"
#include "qttparquet/dense/combination.hpp"
#include "qttparquet/dense/gather.hpp"

namespace qttparquet::bindings::dense {
namespace {

template <Scalar T, class Function>
AnyVector at_each(const Points& points, const Function& function) {
  detail::require(points.rows() == 3, "a point has three indices");
  Vector<T> values(points.cols());
  for (Index i = 0; i < points.cols(); ++i)
    values(i) = function(points(0, i), points(1, i), points(2, i));
  return erase(std::move(values));
}

template <Scalar T>
AnyVector values_at(const Asymptotic<T>& function, const Points& points) {
  function.check();
  return at_each<T>(points, function);
}

template <Scalar T>
AnyVector values_at(const GradedGrid& grid, std::span<const T> blocks, const Points& points) {
  return at_each<T>(points, [&](Index n, Index k, Index m) { return grid.value(blocks, n, k, m); });
}

}  // namespace

AnyVector evaluate(const Asymptotic<double>& function, const Points& points) {
  return values_at(function, points);
}

AnyVector evaluate(const Asymptotic<Complex>& function, const Points& points) {
  return values_at(function, points);
}

AnyVector evaluate(const GradedGrid& grid, std::span<const double> blocks, const Points& points) {
  return values_at(grid, blocks, points);
}

AnyVector evaluate(const GradedGrid& grid, std::span<const Complex> blocks, const Points& points) {
  return values_at(grid, blocks, points);
}

std::pair<AnyVector, IntegerMatrix> shares(const GradedGrid& grid, const Points& points) {
  detail::require(points.rows() == 2, "a point has two indices");
  std::vector<double> weights;
  std::vector<std::pair<Index, Index>> places;
  for (Index i = 0; i < points.cols(); ++i) {
    grid.for_each_share(points(0, i), points(1, i), [&](Index node, double weight) {
      weights.push_back(weight);
      places.emplace_back(i, node);
    });
  }
  Vector<double> entries(std::ssize(weights));
  IntegerMatrix indices(2, entries.size());
  for (Index i = 0; i < entries.size(); ++i) {
    entries(i) = weights[i];
    indices(0, i) = places[i].first;
    indices(1, i) = places[i].second;
  }
  return {erase(std::move(entries)), std::move(indices)};
}

void gather(const std::vector<MappedTerm<double>>& terms, CentredGrid grid,
            std::span<double> block) {
  qttparquet::gather<double>(terms, grid, block);
}

void gather(const std::vector<MappedTerm<Complex>>& terms, CentredGrid grid,
            std::span<Complex> block) {
  qttparquet::gather<Complex>(terms, grid, block);
}

void combine(const std::vector<double>& weights, const std::vector<std::span<const double>>& terms,
             std::span<double> total) {
  qttparquet::combine(weights, terms, total);
}

}  // namespace qttparquet::bindings::dense
