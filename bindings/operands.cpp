#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "qttparquet/affine_operand.hpp"
#include "qttparquet/contraction_operand.hpp"
#include "qttparquet/elementwise_operand.hpp"
#include "qttparquet/function_operand.hpp"

namespace qttparquet::bindings {
namespace {

template <template <Scalar> class Kind, Scalar T, class... Arguments>
AnyOperand make(Arguments&&... arguments) {
  return {OperandPtr<T>(std::make_shared<const Kind<T>>(std::forward<Arguments>(arguments)...))};
}

AnyOperand of_train(const AnyTrain& any) {
  return std::visit([]<class T>(const TrainPtr<T>& train) { return make<TrainOperand, T>(train); },
                    any.value);
}

template <Scalar T>
AnyOperand of_function(const py::function& function, const Grid& grid) {
  // An operand is owned by Python objects alone, so `function` is released with the GIL held.
  BatchFunction<T> call = [function](const Points& points) {
    const py::gil_scoped_acquire gil;
    const py::array_t<T, py::array::c_style> values(function(points));
    return Vector<T>(Eigen::Map<const Vector<T>>(values.data(), values.size()));
  };
  return make<FunctionOperand, T>(std::move(call), grid);
}

Boundary boundary(bool periodic) { return periodic ? Boundary::periodic : Boundary::open; }

AnyOperand affine(const AnyTrain& any, const IntegerMatrix& a, const IntegerVector& b, Index bits,
                  bool periodic) {
  return std::visit(
      [&]<class T>(const TrainPtr<T>& train) {
        return make<AffineOperand, T>(train, AffineMap{a, b}, bits, boundary(periodic));
      },
      any.value);
}

AnyTrain affine_train(const AnyTrain& any, const IntegerMatrix& a, const IntegerVector& b,
                      Index bits, bool periodic) {
  const Computation computation;
  return std::visit(
      [&]<class T>(const TrainPtr<T>& train) {
        return wrap(AffineOperand<T>(train, {a, b}, bits, boundary(periodic)).to_train());
      },
      any.value);
}

AnyOperand sum(const std::vector<double>& coefficients, const std::vector<AnyOperand>& terms) {
  if (terms.empty()) throw py::value_error("a sum needs at least one term");
  return std::visit(
      [&]<class T>(const OperandPtr<T>& first) {
        std::vector<OperandPtr<T>> operands;
        operands.reserve(terms.size());
        for (const AnyOperand& term : terms) operands.push_back(like(first, term));
        return make<SumOperand, T>(std::vector<T>(coefficients.begin(), coefficients.end()),
                                   operands);
      },
      terms.front().value);
}

AnyOperand product(const AnyOperand& first, const AnyOperand& second) {
  return std::visit(
      [&]<class T>(const OperandPtr<T>& a) { return make<ProductOperand, T>(a, like(a, second)); },
      first.value);
}

AnyOperand contraction(const std::string& pattern, const AnyTrain& first, const AnyTrain& second) {
  return std::visit(
      [&]<class T>(const TrainPtr<T>& a) {
        return make<ContractionOperand, T>(ContractionPattern(pattern), a, like(a, second));
      },
      first.value);
}

std::variant<Vector<double>, Vector<Complex>> values_at(const AnyOperand& self,
                                                        const Points& points) {
  const Computation computation;
  return std::visit(
      [&](const auto& operand) -> std::variant<Vector<double>, Vector<Complex>> {
        return evaluate(*operand, Grid::of(operand->shape()).to_digits(points));
      },
      self.value);
}

template <class Property>
auto property(Property get) {
  return [get](const AnyOperand& self) {
    return std::visit([&](const auto& operand) { return get(*operand); }, self.value);
  };
}

}  // namespace

void bind_operands(py::module_& module) {
  using namespace py::literals;
  py::class_<AnyOperand>(module, "Operand")
      .def_static("of_train", of_train, "train"_a)
      .def_static(
          "of_function",
          [](const py::function& function, Index variables, Index bits, bool is_complex) {
            const Grid grid(variables, bits);
            return is_complex ? of_function<Complex>(function, grid)
                              : of_function<double>(function, grid);
          },
          "function"_a, "variables"_a, "bits"_a, "is_complex"_a)
      .def_static("affine", affine, "train"_a, "a"_a, "b"_a, "bits"_a, "periodic"_a)
      .def_static("sum", sum, "coefficients"_a, "terms"_a)
      .def_static("product", product, "first"_a, "second"_a)
      .def_static("contraction", contraction, "pattern"_a, "first"_a, "second"_a)
      .def("evaluate", values_at, "points"_a)
      .def_property_readonly("is_linear", property([](const auto& x) { return x.is_linear(); }))
      .def_property_readonly("bits",
                             property([](const auto& x) { return Grid::of(x.shape()).bits(); }))
      .def_property_readonly(
          "variables", property([](const auto& x) { return Grid::of(x.shape()).variables(); }));
  module.def("affine_train", affine_train, "train"_a, "a"_a, "b"_a, "bits"_a, "periodic"_a);
}

}  // namespace qttparquet::bindings
