#include <memory>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "qttparquet/affine_operand.hpp"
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

AnyOperand affine(const AnyTrain& any, const AffineMap& map, Index bits, Boundary boundary) {
  return std::visit(
      [&]<class T>(const TrainPtr<T>& train) {
        return make<AffineOperand, T>(train, map, bits, boundary);
      },
      any.value);
}

AnyTrain affine_train(const AnyTrain& any, const AffineMap& map, Index bits, Boundary boundary) {
  return compute(any, [&]<class T>(const TrainPtr<T>& train) {
    return wrap(AffineOperand<T>(train, map, bits, boundary).to_train());
  });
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

AnyOperand elementwise(const AnyOperand& first, const AnyOperand& second) {
  return std::visit(
      [&]<class T>(const OperandPtr<T>& a) { return make<ProductOperand, T>(a, like(a, second)); },
      first.value);
}

AnyVector values_at(const AnyOperand& self, const Grid& grid, const Points& points) {
  return compute(self, [&](const auto& operand) -> AnyVector {
    return evaluate(*operand, grid.to_digits(points));
  });
}

auto operand_property(auto get) {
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
          [](const py::function& function, const Grid& grid, bool is_complex) {
            return is_complex ? of_function<Complex>(function, grid)
                              : of_function<double>(function, grid);
          },
          "function"_a, "grid"_a, "is_complex"_a)
      .def_static("affine", affine, "train"_a, "map"_a, "bits"_a, "boundary"_a)
      .def_static("sum", sum, "coefficients"_a, "terms"_a)
      .def_static("elementwise", elementwise, "first"_a, "second"_a)
      .def("evaluate", values_at, "grid"_a, "points"_a)
      .def_property_readonly("is_linear",
                             operand_property([](const auto& x) { return x.is_linear(); }))
      .def_property_readonly("shape", operand_property([](const auto& x) { return x.shape(); }));
  module.def("affine_train", affine_train, "train"_a, "map"_a, "bits"_a, "boundary"_a);
}

}  // namespace qttparquet::bindings
