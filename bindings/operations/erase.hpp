// From objects of a known scalar type to those of either, and back.
#pragma once

#include <concepts>
#include <memory>
#include <utility>

#include "operations/operations.hpp"
#include "qttparquet/operands/operand.hpp"
#include "qttparquet/train/product.hpp"

namespace qttparquet::bindings {

template <template <class> class Kind, Scalar T>
Either<Kind> either(std::shared_ptr<const Kind<T>> object) {
  if constexpr (std::same_as<T, double>) {
    return {.real = std::move(object)};
  } else {
    return {.complex = std::move(object)};
  }
}

template <Scalar T>
AnyTrain erase(TensorTrain<T> train) {
  return either<TensorTrain, T>(share(std::move(train)));
}

template <Scalar T>
AnyProduct erase(Product<T> product) {
  return either<Product, T>(std::make_shared<const Product<T>>(std::move(product)));
}

template <Scalar T>
AnyApproximation erase(Approximation<T> result) {
  return {erase(std::move(result.train)), result.error, result.norm};
}

inline AnyVector erase(Vector<double> values) { return {.real = std::move(values)}; }
inline AnyVector erase(Vector<Complex> values) {
  return {.is_complex = true, .complex = std::move(values)};
}

template <template <class> class Kind, Scalar T, class... Arguments>
AnyOperand make_operand(Arguments&&... arguments) {
  return either<Operand, T>(std::make_shared<const Kind<T>>(std::forward<Arguments>(arguments)...));
}

/// The content of `any`, which must have that scalar type.
template <Scalar T, template <class> class Kind>
const std::shared_ptr<const Kind<T>>& content(const Either<Kind>& any) {
  if constexpr (std::same_as<T, double>) {
    if (any.real) return any.real;
  } else {
    if (any.complex) return any.complex;
  }
  throw MixedScalars();
}

}  // namespace qttparquet::bindings
