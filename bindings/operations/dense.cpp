#include "operations/erase.hpp"
#include "qttparquet/dense/asymptotic.hpp"
#include "qttparquet/dense/combination.hpp"
#include "qttparquet/dense/gather.hpp"

namespace qttparquet::bindings::dense {
namespace {

template <Scalar T>
AnyVector values_at(const Asymptotic<T>& function, const Points& points) {
  function.check();
  detail::require(points.rows() == 3, "a point has three indices");
  Vector<T> values(points.cols());
  for (Index i = 0; i < points.cols(); ++i)
    values(i) = function(points(0, i), points(1, i), points(2, i));
  return erase(std::move(values));
}

}  // namespace

AnyVector evaluate(const Asymptotic<double>& function, const Points& points) {
  return values_at(function, points);
}

AnyVector evaluate(const Asymptotic<Complex>& function, const Points& points) {
  return values_at(function, points);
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
