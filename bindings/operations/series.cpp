#include <algorithm>
#include <array>
#include <concepts>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "operations/erase.hpp"
#include "qttparquet/dense/geometric_series.hpp"
#include "qttparquet/dense/tucker.hpp"

namespace qttparquet::bindings {
namespace {

template <Scalar T>
Matrix<T> with_columns(const AnyVector& any, Index columns) {
  if (any.is_complex != std::same_as<T, Complex>) throw MixedScalars();
  const auto& entries = std::get<const Vector<T>&>(std::tie(any.real, any.complex));
  detail::require(columns > 0 && entries.size() % columns == 0, "a matrix has a partial row");
  Matrix<T> matrix(entries.size() / columns, columns);
  std::ranges::copy(entries_of(entries), matrix.data());
  return matrix;
}

template <Scalar T>
AnyVector in_a_row(std::span<const Matrix<T>> matrices) {
  Vector<T> entries(matrices.empty() ? 0 : std::ssize(matrices) * matrices.front().size());
  T* end = entries.data();
  for (const Matrix<T>& matrix : matrices) end = std::ranges::copy(entries_of(matrix), end).out;
  return erase(std::move(entries));
}

template <Scalar T>
AnyVector in_a_row(const Matrix<T>& matrix) {
  return in_a_row(std::span(&matrix, 1));
}

template <Scalar T>
SeriesFamily<T> typed(const AnyFamily& family) {
  Matrix<T> diagonals = with_columns<T>(family.diagonals, family.size);
  return {with_columns<T>(family.ratio, family.size),
          reshaped(with_columns<T>(family.sources, family.size), family.size),
          with_columns<double>(family.coordinates, diagonals.rows()), std::move(diagonals)};
}

template <Scalar T>
AnySums erased_sums(const SeriesFamily<T>& family, const AnyVector& features, double threshold) {
  const SeriesSums<T> sums =
      sum_series(family, with_columns<double>(features, family.coordinates.cols()), threshold);
  return {in_a_row<T>(sums.at_pivots), in_a_row(sums.weights), in_a_row(sums.coefficients),
          in_a_row(sums.basis)};
}

template <Scalar T>
std::array<Matrix<T>, 3> matrices(const tucker::Factors& factors) {
  const auto one = [&](Index i) {
    return with_columns<T>(factors.entries.at(i), factors.columns.at(i));
  };
  return {one(0), one(1), one(2)};
}

}  // namespace

AnyVector series::of_member(const AnyFamily& family, Index member) {
  return family.ratio.is_complex ? in_a_row(typed<Complex>(family).sum(member))
                                 : in_a_row(typed<double>(family).sum(member));
}

AnySums series::of_all(const AnyFamily& family, const AnyVector& features, double threshold) {
  return family.ratio.is_complex ? erased_sums(typed<Complex>(family), features, threshold)
                                 : erased_sums(typed<double>(family), features, threshold);
}

AnyVector tucker::core(const Factors& terms) {
  const auto [first, second, third] = matrices<double>(terms);
  return in_a_row(sum_outer_products(first, second, third));
}

AnyVector tucker::values(const AnyVector& core, const Factors& factors, const Points& points) {
  detail::require(points.rows() == 3, "a point of a Tucker tensor has three indices");
  std::vector<std::array<Index, 3>> triples(points.cols());
  for (Index i = 0; i < points.cols(); ++i) triples[i] = {points(0, i), points(1, i), points(2, i)};
  const Tucker tensor{with_columns<double>(core, factors.columns[1] * factors.columns[2]),
                      matrices<Complex>(factors)};
  return erase(tensor.values(triples));
}

}  // namespace qttparquet::bindings
