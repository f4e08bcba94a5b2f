#include <algorithm>
#include <vector>

#include "bindings.hpp"
#include "qttparquet/grid.hpp"
#include "qttparquet/tensor_train.hpp"

namespace qttparquet::bindings {
namespace {

template <Scalar T>
AnyTrain from_arrays(const std::vector<py::array>& arrays) {
  std::vector<Core<T>> cores;
  for (const py::array& array : arrays) {
    const py::array_t<T, py::array::c_style | py::array::forcecast> core(array);
    if (core.ndim() != 3) throw py::value_error("a core has three axes: left, digit and right");
    cores.emplace_back(
        Eigen::Map<const Matrix<T>>(core.data(), core.shape(0) * core.shape(1), core.shape(2)),
        core.shape(1));
  }
  return wrap(TensorTrain<T>(std::move(cores)));
}

AnyTrain from_cores(const std::vector<py::array>& cores) {
  const auto is_complex = [](const py::array& core) { return core.dtype().kind() == 'c'; };
  return std::ranges::any_of(cores, is_complex) ? from_arrays<Complex>(cores)
                                                : from_arrays<double>(cores);
}

template <Scalar T>
py::list to_arrays(const TensorTrain<T>& train) {
  py::list arrays;
  for (const Core<T>& core : train.cores()) {
    arrays.append(
        py::array_t<T>({core.left(), core.digits(), core.right()}, core.unfolding().data()));
  }
  return arrays;
}

template <Scalar T>
py::object evaluate(const TensorTrain<T>& train, const Points& points) {
  Vector<T> values;
  {
    const Computation computation;
    values = train.evaluate(Grid::of(train.shape()).to_digits(points));
  }
  return py::cast(std::move(values));
}

/// A method of AnyTrain, from a generic function of the train inside it.
template <class... Arguments>
auto method(auto function) {
  return [function](const AnyTrain& self, Arguments... arguments) {
    return std::visit([&](const auto& train) { return function(*train, arguments...); },
                      self.value);
  };
}

}  // namespace

void bind_train(py::module_& module) {
  using namespace py::literals;
  const auto to_cores = method([](const auto& train) { return to_arrays(train); });
  py::class_<AnyTrain>(module, "Train")
      .def(py::init(&from_cores), "cores"_a)
      .def_static(
          "constant",
          [](std::variant<double, Complex> value, Index variables, Index bits) {
            const Shape shape = Grid(variables, bits).shape();
            return std::visit(
                [&]<class T>(T x) { return wrap(TensorTrain<T>::constant(shape, x)); }, value);
          },
          "value"_a, "variables"_a, "bits"_a)
      .def("cores", to_cores)
      .def(py::pickle(
          [=](const AnyTrain& self) { return to_cores(self); },
          [](const py::list& cores) { return from_cores(cores.cast<std::vector<py::array>>()); }))
      .def("evaluate", method<const Points&>([](const auto& train, const Points& points) {
             return evaluate(train, points);
           }),
           "points"_a)
      .def_property_readonly("bond_dims",
                             method([](const auto& train) { return train.bond_dims(); }))
      .def_property_readonly(
          "bits", method([](const auto& train) { return Grid::of(train.shape()).bits(); }))
      .def_property_readonly("variables", method([](const auto& train) {
                               return Grid::of(train.shape()).variables();
                             }));
}

}  // namespace qttparquet::bindings
