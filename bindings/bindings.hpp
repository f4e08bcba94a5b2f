// What the binding files share.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <variant>

#include "qttparquet/interrupt.hpp"
#include "qttparquet/operand.hpp"

namespace qttparquet::bindings {

namespace py = pybind11;

/// Python sees one class of trains and one of operands; each holds a real or a complex one.
struct AnyTrain {
  std::variant<TrainPtr<double>, TrainPtr<Complex>> value;
};

struct AnyOperand {
  std::variant<OperandPtr<double>, OperandPtr<Complex>> value;
};

template <Scalar T>
AnyTrain wrap(TensorTrain<T> train) {
  return {std::make_shared<const TensorTrain<T>>(std::move(train))};
}

/// The content of `any`, which must have the scalar type of `model`.
template <class Pointer, class Any>
const Pointer& like(const Pointer& /*model*/, const Any& any) {
  const auto* content = std::get_if<Pointer>(&any.value);
  if (content == nullptr) throw py::type_error("real and complex operands cannot be combined");
  return *content;
}

/// Releases the GIL, and lets Ctrl-C or a cancellation stop the computation meanwhile.
class Computation {
 public:
  Computation();

 private:
  InterruptScope interrupt_;
  py::gil_scoped_release release_;
};

void load_lapack();
void bind_interrupt(py::module_& module);
void bind_train(py::module_& module);
void bind_operands(py::module_& module);
void bind_sweep(py::module_& module);

}  // namespace qttparquet::bindings
