// Worker threads. Each joins its team for good, but takes up a core only during a `Computation`.
// Python delivers signals to its main thread alone, so they watch a flag instead.
#include <pybind11/functional.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <functional>
#include <future>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>

#include "python/bindings.hpp"

namespace qttparquet::bindings {
namespace {

struct Cancelled : std::runtime_error {
  Cancelled() : std::runtime_error("the computation was cancelled") {}
};

struct Cancellation {
  std::atomic<bool> is_requested = false;
};

std::shared_ptr<const Cancellation>& watched() {
  thread_local std::shared_ptr<const Cancellation> cancellation;
  return cancellation;
}

void raise_if_cancelled() {
  if (watched() && watched()->is_requested) throw Cancelled();
}

void raise_if_interrupted() {
  if (watched()) {
    raise_if_cancelled();
    return;
  }
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point next_check;
  if (Clock::now() < next_check) return;
  next_check = Clock::now() + std::chrono::milliseconds(50);  // taking the GIL is slow
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

/// A call that hangs with the GIL, as the start of MPI may, is beyond any signal of Python.
py::object call_or_exit(const py::function& call, double seconds, const std::string& message,
                        int status) {
  std::future<void> watchdog;
  std::promise<void> running;  // is given up first, also by an exception, which ends the wait
  watchdog = std::async(std::launch::async, [&, ended = running.get_future()] {
    if (ended.wait_for(std::chrono::duration<double>(seconds)) == std::future_status::timeout) {
      std::cerr << message << std::flush;
      std::_Exit(status);
    }
  });
  return call();
}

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

Computation::Computation() : interrupt_(raise_if_interrupted), member_(joined_team()) {}

void bind_interrupt(py::module_& module) {
  py::register_exception<Cancelled>(module, "Cancelled");
  py::class_<Cancellation, std::shared_ptr<Cancellation>>(module, "Cancellation")
      .def(py::init())
      .def("request", [](Cancellation& self) { self.is_requested = true; })
      .def("watch_in_this_thread",
           [](const std::shared_ptr<Cancellation>& self) { watched() = self; });
  module.def("raise_if_cancelled", raise_if_cancelled);
  module.def("call_or_exit", call_or_exit);
}

}  // namespace qttparquet::bindings
