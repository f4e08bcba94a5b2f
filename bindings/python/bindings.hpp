// What the declarations of the module share.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "operations/operations.hpp"
#include "python/arrays.hpp"
#include "qttparquet/threads/interrupt.hpp"
#include "qttparquet/threads/team.hpp"

namespace qttparquet::bindings {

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

/// Marks a function that runs as a `Computation`.
using Computes = py::call_guard<Computation>;

void load_lapack();
void bind_interrupt(py::module_& module);
void bind_team(py::module_& module);
void bind_grid(py::module_& module);
void bind_trains(py::module_& module);
void bind_operands(py::module_& module);
void bind_products(py::module_& module);
void bind_crosses(py::module_& module);
void bind_dense(py::module_& module);
void bind_cones(py::module_& module);
void bind_series(py::module_& module);
void bind_krylov(py::module_& module);

}  // namespace qttparquet::bindings
