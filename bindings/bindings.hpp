// What the binding files share.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <utility>
#include <variant>

#include "qttparquet/interrupt.hpp"
#include "qttparquet/operand.hpp"
#include "qttparquet/product.hpp"
#include "qttparquet/team.hpp"
#include "qttparquet/tolerance.hpp"

namespace qttparquet::bindings {

namespace py = pybind11;

/// Python sees one class for each kind of object, which holds a real or a complex one.
struct AnyTrain {
  std::variant<TrainPtr<double>, TrainPtr<Complex>> value;
};

struct AnyOperand {
  std::variant<OperandPtr<double>, OperandPtr<Complex>> value;
};

struct AnyProduct {
  std::variant<Product<double>, Product<Complex>> value;
};

struct AnyApproximation {
  AnyTrain train;
  double error = 0;
  double norm = 0;
};

using AnyScalar = std::variant<double, Complex>;
using AnyVector = std::variant<Vector<double>, Vector<Complex>>;

template <Scalar T>
AnyTrain wrap(TensorTrain<T> train) {
  return {share(std::move(train))};
}

template <Scalar T>
AnyApproximation wrap(Approximation<T> result) {
  return {wrap(std::move(result.train)), result.error, result.norm};
}

/// The content of `any`, which must have the scalar type of `model`.
template <class Pointer, class Any>
const Pointer& like(const Pointer& /*model*/, const Any& any) {
  const auto* content = std::get_if<Pointer>(&any.value);
  if (content == nullptr) throw py::type_error("real and complex operands cannot be combined");
  return *content;
}

/// The one that this thread computes in, if any.
Team* joined_team();

/// Releases the GIL, and lets Ctrl-C or a cancellation stop the computation meanwhile.
class Computation {
 public:
  Computation();

 private:
  InterruptScope interrupt_;
  Team::Member member_;
  py::gil_scoped_release release_;
};

/// Calls a generic function with the content of `any`, as a `Computation`.
template <class Any, class Function>
auto compute(const Any& any, const Function& function) {
  const Computation computation;
  return std::visit(function, any.value);
}

void load_lapack();
void bind_interrupt(py::module_& module);
void bind_team(py::module_& module);
void bind_grid(py::module_& module);
void bind_train(py::module_& module);
void bind_truncation(py::module_& module);
void bind_operands(py::module_& module);
void bind_contraction(py::module_& module);
void bind_cross(py::module_& module);

}  // namespace qttparquet::bindings
