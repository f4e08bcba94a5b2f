// NumPy arrays as matrices and vectors. pybind11's own casters would bring Eigen's sparse module.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "operations/operations.hpp"

namespace qttparquet::bindings {

namespace py = pybind11;

template <class Entry>
using Contiguous = py::array_t<Entry, py::array::c_style>;

template <class Entry>
Vector<Entry> to_vector(const Contiguous<Entry>& array) {
  Vector<Entry> vector(array.size());
  std::copy_n(array.data(), array.size(), vector.data());
  return vector;
}

/// For a function that works on NumPy's own memory.
template <class T>
Contiguous<T> as_it_is(const py::handle& array) {
  if (!Contiguous<T>::check_(array)) throw py::type_error("an array has another type or layout");
  return py::reinterpret_borrow<Contiguous<T>>(array);
}

template <Scalar T>
std::span<const T> entries(const py::handle& array) {
  const Contiguous<T> checked = as_it_is<T>(array);
  return {checked.data(), static_cast<std::size_t>(checked.size())};
}

template <Scalar T>
std::span<T> writable_entries(const py::handle& array) {
  Contiguous<T> checked = as_it_is<T>(array);
  return {checked.mutable_data(), static_cast<std::size_t>(checked.size())};
}

inline bool holds_complex(const py::handle& array) {
  return array.cast<py::array>().dtype().kind() == 'c';
}

/// Without a copy: the array owns the vector.
template <Scalar T>
py::array to_array(Vector<T> vector) {
  auto owned = std::make_unique<Vector<T>>(std::move(vector));
  const py::capsule owner(owned.get(),
                          [](void* pointer) { delete static_cast<Vector<T>*>(pointer); });
  const Vector<T>* const values = owned.release();
  return py::array_t<T>(values->size(), values->data(), owner);
}

}  // namespace qttparquet::bindings

namespace pybind11::detail {

template <>
struct type_caster<qttparquet::IntegerMatrix> {
  PYBIND11_TYPE_CASTER(qttparquet::IntegerMatrix, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    const auto entries = qttparquet::bindings::Contiguous<std::int64_t>::ensure(source);
    if (!entries || entries.ndim() != 2) return false;
    value.resize(entries.shape(0), entries.shape(1));
    std::copy_n(entries.data(), entries.size(), value.data());
    return true;
  }

  static handle cast(const qttparquet::IntegerMatrix& matrix, return_value_policy /*policy*/,
                     handle /*parent*/) {
    return array_t<std::int64_t>({matrix.rows(), matrix.cols()}, matrix.data()).release();
  }
};

template <>
struct type_caster<qttparquet::bindings::AnyVector> {
  PYBIND11_TYPE_CASTER(qttparquet::bindings::AnyVector, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    if (!isinstance<array>(source)) return false;
    const auto entries = reinterpret_borrow<array>(source);
    value.is_complex = entries.dtype().kind() == 'c';
    if (value.is_complex) {
      value.complex = qttparquet::bindings::to_vector<qttparquet::Complex>(entries);
    } else {
      value.real = qttparquet::bindings::to_vector<double>(entries);
    }
    return true;
  }

  static handle cast(qttparquet::bindings::AnyVector values, return_value_policy /*policy*/,
                     handle /*parent*/) {
    using qttparquet::bindings::to_array;
    return (values.is_complex ? to_array(std::move(values.complex))
                              : to_array(std::move(values.real)))
        .release();
  }
};

}  // namespace pybind11::detail
