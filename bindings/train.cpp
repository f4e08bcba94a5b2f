#include <algorithm>
#include <vector>

#include "bindings.hpp"
#include "qttparquet/algebra.hpp"
#include "qttparquet/layout.hpp"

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

AnyTrain scale(const AnyTrain& self, AnyScalar factor) {
  return compute(self, [&]<class T>(const TrainPtr<T>& train) {
    if (const double* real = std::get_if<double>(&factor)) return wrap(scaled(*train, T{*real}));
    return wrap(scaled(to_complex(*train), std::get<Complex>(factor)));
  });
}

/// A property of AnyTrain, from a generic function of the train inside it.
auto train_property(auto get) {
  return [get](const AnyTrain& self) {
    return std::visit([&](const auto& train) { return get(*train); }, self.value);
  };
}

}  // namespace

void bind_train(py::module_& module) {
  using namespace py::literals;
  const auto to_cores = train_property([](const auto& train) { return to_arrays(train); });
  py::class_<AnyTrain>(module, "Train")
      .def(py::init(&from_cores), "cores"_a)
      .def_static(
          "constant",
          [](AnyScalar value, const Shape& shape) {
            return std::visit(
                [&]<class T>(T x) { return wrap(TensorTrain<T>::constant(shape, x)); }, value);
          },
          "value"_a, "shape"_a)
      .def("cores", to_cores)
      .def(py::pickle(
          [=](const AnyTrain& self) { return to_cores(self); },
          [](const py::list& cores) { return from_cores(cores.cast<std::vector<py::array>>()); }))
      .def_property_readonly("shape", train_property([](const auto& t) { return t.shape(); }))
      .def_property_readonly("bond_dims",
                             train_property([](const auto& t) { return t.bond_dims(); }))
      .def_property_readonly("is_complex",
                             [](const AnyTrain& self) { return self.value.index() == 1; })
      .def(
          "evaluate",
          [](const AnyTrain& self, const Grid& grid, const Points& points) {
            return compute(self, [&](const auto& train) -> AnyVector {
              return train->evaluate(grid.to_digits(points));
            });
          },
          "grid"_a, "points"_a)
      .def("to_dense",
           [](const AnyTrain& self) {
             return compute(self, [](const auto& train) -> AnyVector { return to_dense(*train); });
           })
      .def("to_complex",
           [](const AnyTrain& self) {
             return compute(self, [](const auto& train) { return wrap(to_complex(*train)); });
           })
      .def("conjugated",
           [](const AnyTrain& self) {
             return compute(self, [](const auto& train) { return wrap(conjugated(*train)); });
           })
      .def("real_part",
           [](const AnyTrain& self) {
             return compute(self, [](const auto& train) { return wrap(real_part(*train)); });
           })
      .def("scaled", scale, "factor"_a)
      .def(
          "plus",
          [](const AnyTrain& self, const AnyTrain& other) {
            return compute(self, [&](const auto& a) { return wrap(add(*a, *like(a, other))); });
          },
          "other"_a)
      .def(
          "partial_sum",
          [](const AnyTrain& self, const Grid& grid, const std::vector<bool>& kept) {
            return compute(self, [&](const auto& t) { return wrap(partial_sum(*t, grid, kept)); });
          },
          "grid"_a, "kept"_a)
      .def("without_trivial_sites",
           [](const AnyTrain& self) {
             return compute(self, [](const auto& t) { return wrap(without_trivial_sites(*t)); });
           })
      .def(
          "to_layout",
          [](const AnyTrain& self, const Grid& grid, Layout layout) {
            return compute(self, [&](const auto& t) { return wrap(to_layout(*t, grid, layout)); });
          },
          "grid"_a, "layout"_a);
}

}  // namespace qttparquet::bindings
