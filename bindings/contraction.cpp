#include <memory>
#include <string>
#include <utility>

#include "bindings.hpp"
#include "qttparquet/affine_mpo.hpp"
#include "qttparquet/contract.hpp"
#include "qttparquet/contraction_pattern.hpp"

namespace qttparquet::bindings {
namespace {

AnyProduct of_pattern(const std::string& pattern, const AnyTrain& first, const AnyTrain& second,
                      Index bits, Layout layout) {
  return compute(first, [&](const auto& a) {
    return AnyProduct{ContractionPattern(pattern)(a, like(a, second), bits, layout)};
  });
}

std::pair<AnyProduct, Shape> of_operators(const AnyTrain& first, const Shape& first_columns,
                                          const AnyTrain& second, const Shape& second_columns) {
  return compute(first, [&]<class T>(const TrainPtr<T>& a) {
    auto result = Mpo<T>(a, first_columns) * Mpo<T>(like(a, second), second_columns);
    return std::pair(AnyProduct{std::move(result.product)}, std::move(result.columns));
  });
}

AnyOperand to_operand(const AnyProduct& self) {
  return compute(self, []<class T>(const Product<T>& product) {
    return AnyOperand{OperandPtr<T>(std::make_shared<const ContractionOperand<T>>(product))};
  });
}

AnyApproximation fit_operand(const AnyOperand& any, const AnyTrain& start,
                             const Tolerance& tolerance) {
  return compute(any, [&]<class T>(const OperandPtr<T>& operand) {
    Random random(0);
    return wrap(fit(*operand, *like(TrainPtr<T>(), start), tolerance, random));
  });
}

std::pair<AnyTrain, Shape> affine_operator(const AffineMap& map, Index bits, Boundary boundary,
                                           Layout layout) {
  const Computation computation;
  const Mpo<double> mpo = affine_mpo(map, bits, boundary, layout);
  return {{mpo.train()}, mpo.columns()};
}

}  // namespace

void bind_contraction(py::module_& module) {
  using namespace py::literals;
  py::enum_<Contraction>(module, "Contraction")
      .value("naive", Contraction::naive)
      .value("zipup", Contraction::zip_up)
      .value("fit", Contraction::fit);

  py::class_<AnyProduct>(module, "Product")
      .def_static("of_pattern", of_pattern, "pattern"_a, "first"_a, "second"_a, "bits"_a,
                  "layout"_a)
      .def_static("of_operators", of_operators, "first"_a, "first_columns"_a, "second"_a,
                  "second_columns"_a)
      .def("to_operand", to_operand)
      .def("to_train",
           [](const AnyProduct& self) {
             return compute(self, [](const auto& product) { return wrap(product.to_train()); });
           })
      .def(
          "contract",
          [](const AnyProduct& self, const Tolerance& tolerance, Contraction method) {
            return compute(self,
                           [&](const auto& x) { return wrap(contract(x, tolerance, method)); });
          },
          "tolerance"_a, "method"_a);
  module.def("fit", fit_operand, "operand"_a, "start"_a, "tolerance"_a);
  module.def("affine_mpo", affine_operator, "map"_a, "bits"_a, "boundary"_a, "layout"_a);
}

}  // namespace qttparquet::bindings
