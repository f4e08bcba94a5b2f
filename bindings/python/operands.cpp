// Lazy operands and products, and the two ways from them to a train: the fit and the cross sweep.
#include <functional>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

template <Scalar T>
std::function<Vector<T>(const Points&)> batch_function(const py::function& function) {
  // An operand is owned by Python objects alone, so `function` is released with the GIL held.
  return [function](const Points& points) {
    const py::gil_scoped_acquire gil;
    return to_vector<T>(function(points));
  };
}

AnyOperand of_function(const py::function& function, const Grid& grid, bool is_complex) {
  return is_complex ? operands::of_function(batch_function<Complex>(function), grid)
                    : operands::of_function(batch_function<double>(function), grid);
}

}  // namespace

void bind_operands(py::module_& module) {
  py::class_<AnyOperand>(module, "Operand")
      .def_static("of_train", operands::of_train)
      .def_static("of_function", of_function)
      .def_static("affine", operands::affine)
      .def_static("sum", operands::sum)
      .def_static("elementwise", operands::elementwise)
      .def("evaluate", operands::evaluate, Computes())
      .def_property_readonly("is_linear", operands::is_linear)
      .def_property_readonly("shape", operands::shape);
  module.def("affine_train", operands::affine_train, Computes());
}

void bind_products(py::module_& module) {
  py::enum_<Contraction>(module, "Contraction")
      .value("naive", Contraction::naive)
      .value("zipup", Contraction::zip_up)
      .value("fit", Contraction::fit);
  py::class_<AnyProduct>(module, "Product")
      .def_static("of_pattern", products::of_pattern, Computes())
      .def_static("of_operators", products::of_operators, Computes())
      .def("to_operand", products::to_operand, Computes())
      .def("to_train", products::to_train, Computes())
      .def("contract", products::contract, Computes());
  module.def("fit", products::fit, Computes());
  module.def("affine_mpo", products::affine_mpo, Computes());
}

void bind_crosses(py::module_& module) {
  using namespace py::literals;
  py::class_<AnySweepResult>(module, "SweepResult")
      .def_readonly("train", &AnySweepResult::train)
      .def_readonly("error", &AnySweepResult::error)
      .def_readonly("largest", &AnySweepResult::largest)
      .def_readonly("saturated", &AnySweepResult::saturated);
  py::class_<Sweep>(module, "CrossSweep")
      .def(py::init(&crosses::new_sweep), "variables"_a, "bits"_a, "random_seed"_a = 0,
           "from_left"_a = false)
      .def("__call__", crosses::run, "operand"_a, "seeds"_a, "threshold"_a,
           "max_rank"_a = py::none(), "denoise"_a = false, "oversampling"_a = 0.5, Computes());
  module.def("interpolate", crosses::interpolate, Computes());
  module.def("cross_truncate", crosses::truncate, Computes());
  module.def("cross_multiply", crosses::multiply, Computes());
  module.def("cross_contract", crosses::contract, Computes());
}

}  // namespace qttparquet::bindings
