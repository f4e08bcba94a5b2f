// A worker thread joins its team for good, but takes up a core only during a `Computation`.
#include <pybind11/functional.h>

#include <functional>
#include <memory>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

/// Weak, since a team holds a Python function: a thread that ends must not be the one to free it.
std::weak_ptr<Team>& joined() {
  thread_local std::weak_ptr<Team> team;
  return team;
}

}  // namespace

Team* joined_team() { return joined().lock().get(); }

void bind_team(py::module_& module) {
  py::class_<Team, std::shared_ptr<Team>>(module, "Team")
      .def(py::init<Index, std::function<void()>>())
      .def("join_in_this_thread", [](const std::shared_ptr<Team>& self) { joined() = self; });
}

}  // namespace qttparquet::bindings
