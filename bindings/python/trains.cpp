#include <algorithm>
#include <vector>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

template <Scalar T>
AnyTrain from_arrays(const py::sequence& arrays) {
  std::vector<Contiguous<T>> kept_alive;
  std::vector<CoreArray<T>> cores;
  for (const auto& array : arrays) {
    const Contiguous<T>& core = kept_alive.emplace_back(py::object(array));
    if (core.ndim() != 3) throw py::value_error("a core has three axes: left, digit and right");
    cores.push_back({core.data(), core.shape(0), core.shape(1), core.shape(2)});
  }
  return trains::of_cores(cores);
}

AnyTrain from_cores(const py::sequence& cores) {
  bool is_complex = false;
  for (const auto& core : cores) is_complex = is_complex || py::array(core).dtype().kind() == 'c';
  return is_complex ? from_arrays<Complex>(cores) : from_arrays<double>(cores);
}

py::sequence to_cores(const AnyTrain& any) {
  return any.visit([]<class T>(const TrainPtr<T>& train) {
    py::list arrays;
    for (const Core<T>& core : train->cores()) {
      arrays.append(
          py::array_t<T>({core.left(), core.digits(), core.right()}, core.unfolding().data()));
    }
    return arrays;
  });
}

}  // namespace

void bind_trains(py::module_& module) {
  // A real number matches the first of two overloads, and so keeps a train real.
  py::class_<AnyTrain>(module, "Train")
      .def(py::init(&from_cores))
      .def(py::pickle(&to_cores, &from_cores))
      .def_static("constant", py::overload_cast<double, const Shape&>(trains::constant))
      .def_static("constant", py::overload_cast<Complex, const Shape&>(trains::constant))
      .def_property_readonly("shape", trains::shape)
      .def_property_readonly("bond_dims", trains::bond_dims)
      .def_property_readonly("is_complex", [](const AnyTrain& self) { return !self.real; })
      .def("cores", to_cores)
      .def("evaluate", trains::evaluate, Computes())
      .def("to_dense", trains::to_dense, Computes())
      .def("to_complex", trains::to_complex, Computes())
      .def("conjugated", trains::conjugated, Computes())
      .def("real_part", trains::real_part, Computes())
      .def("scaled", py::overload_cast<const AnyTrain&, double>(trains::scaled), Computes())
      .def("scaled", py::overload_cast<const AnyTrain&, Complex>(trains::scaled), Computes())
      .def("plus", trains::plus, Computes())
      .def("partial_sum", trains::partial_sum, Computes())
      .def("without_trivial_sites", trains::without_trivial_sites, Computes())
      .def("to_layout", trains::to_layout, Computes());
  py::class_<AnyApproximation>(module, "Approximation")
      .def_readonly("train", &AnyApproximation::train)
      .def_readonly("error", &AnyApproximation::error)
      .def_readonly("norm", &AnyApproximation::norm);

  module.def("norm", trains::norm, Computes());
  module.def("canonical", trains::canonical, Computes());
  module.def("truncate", trains::truncate, Computes());
  module.def("from_dense", trains::from_dense, Computes());
}

}  // namespace qttparquet::bindings
