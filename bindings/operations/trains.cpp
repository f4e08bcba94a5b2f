#include <algorithm>
#include <vector>

#include "operations/erase.hpp"
#include "qttparquet/train/algebra.hpp"
#include "qttparquet/train/layout.hpp"
#include "qttparquet/train/truncation.hpp"

namespace qttparquet::bindings::trains {
namespace {

template <Scalar T>
AnyTrain copied(const std::vector<CoreArray<T>>& arrays) {
  std::vector<Core<T>> cores;
  for (const CoreArray<T>& array : arrays) {
    Matrix<T> unfolding(array.left * array.digits, array.right);
    std::copy_n(array.data, unfolding.size(), unfolding.data());
    cores.emplace_back(std::move(unfolding), array.digits);
  }
  return erase(TensorTrain<T>(std::move(cores)));
}

}  // namespace

AnyTrain of_cores(const std::vector<CoreArray<double>>& cores) { return copied(cores); }
AnyTrain of_cores(const std::vector<CoreArray<Complex>>& cores) { return copied(cores); }

AnyTrain constant(double value, const Shape& shape) {
  return erase(TensorTrain<double>::constant(shape, value));
}

AnyTrain constant(Complex value, const Shape& shape) {
  return erase(TensorTrain<Complex>::constant(shape, value));
}

Shape shape(const AnyTrain& train) {
  return train.visit([](const auto& t) { return t->shape(); });
}

std::vector<Index> bond_dims(const AnyTrain& train) {
  return train.visit([](const auto& t) { return t->bond_dims(); });
}

AnyVector evaluate(const AnyTrain& train, const Grid& grid, const Points& points) {
  return train.visit([&](const auto& t) { return erase(t->evaluate(grid.to_digits(points))); });
}

AnyVector to_dense(const AnyTrain& train) {
  return train.visit([](const auto& t) { return erase(qttparquet::to_dense(*t)); });
}

AnyTrain to_complex(const AnyTrain& train) {
  return train.visit([](const auto& t) { return erase(qttparquet::to_complex(*t)); });
}

AnyTrain conjugated(const AnyTrain& train) {
  return train.visit([](const auto& t) { return erase(qttparquet::conjugated(*t)); });
}

AnyTrain real_part(const AnyTrain& train) {
  return train.visit([](const auto& t) { return erase(qttparquet::real_part(*t)); });
}

AnyTrain partial_sum(const AnyTrain& train, const Grid& grid, const std::vector<bool>& kept) {
  return train.visit([&](const auto& t) { return erase(qttparquet::partial_sum(*t, grid, kept)); });
}

AnyTrain without_trivial_sites(const AnyTrain& train) {
  return train.visit([](const auto& t) { return erase(qttparquet::without_trivial_sites(*t)); });
}

AnyTrain to_layout(const AnyTrain& train, const Grid& grid, Layout layout) {
  return train.visit([&](const auto& t) { return erase(qttparquet::to_layout(*t, grid, layout)); });
}

double norm(const AnyTrain& train) {
  return train.visit([](const auto& t) { return qttparquet::norm(*t); });
}

AnyTrain canonical(const AnyTrain& train, Index centre) {
  return train.visit([&](const auto& t) { return erase(qttparquet::canonical(*t, centre)); });
}

AnyApproximation truncate(const AnyTrain& train, const Tolerance& tolerance) {
  return train.visit([&](const auto& t) { return erase(qttparquet::truncate(*t, tolerance)); });
}

AnyTrain scaled(const AnyTrain& train, double factor) {
  return train.visit(
      [&]<class T>(const TrainPtr<T>& t) { return erase(qttparquet::scaled(*t, T{factor})); });
}

AnyTrain scaled(const AnyTrain& train, Complex factor) {
  return erase(qttparquet::scaled(*to_complex(train).complex, factor));
}

AnyTrain plus(const AnyTrain& first, const AnyTrain& second) {
  return first.visit(
      [&]<class T>(const TrainPtr<T>& t) { return erase(add(*t, *content<T>(second))); });
}

AnyApproximation from_dense(const AnyVector& entries, const Shape& shape,
                            const Tolerance& tolerance) {
  return entries.is_complex ? erase(qttparquet::from_dense(entries.complex, shape, tolerance))
                            : erase(qttparquet::from_dense(entries.real, shape, tolerance));
}

}  // namespace qttparquet::bindings::trains
