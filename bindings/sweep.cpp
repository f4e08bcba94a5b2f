#include <cstdint>
#include <optional>

#include "bindings.hpp"
#include "qttparquet/cross_sweep.hpp"
#include "qttparquet/grid.hpp"

namespace qttparquet::bindings {
namespace {

struct AnySweepResult {
  AnyTrain train;
  double error = 0;
  double largest = 0;
  bool saturated = false;
};

AnySweepResult run(CrossSweep& sweep, const AnyOperand& any, const Points& seeds,
                   const SweepOptions& options) {
  const Computation computation;
  return std::visit(
      [&](const auto& operand) -> AnySweepResult {
        auto result = sweep(*operand, Grid::of(operand->shape()).to_digits(seeds), options);
        return {wrap(std::move(result.train)), result.error, result.largest, result.saturated};
      },
      any.value);
}

}  // namespace

void bind_sweep(py::module_& module) {
  using namespace py::literals;
  py::class_<AnySweepResult>(module, "SweepResult")
      .def_readonly("train", &AnySweepResult::train)
      .def_readonly("error", &AnySweepResult::error)
      .def_readonly("largest", &AnySweepResult::largest)
      .def_readonly("saturated", &AnySweepResult::saturated);

  py::class_<CrossSweep>(module, "CrossSweep")
      .def(py::init([](Index variables, Index bits, std::uint64_t random_seed) {
             return CrossSweep(Grid(variables, bits).shape(), random_seed);
           }),
           "variables"_a, "bits"_a, "random_seed"_a = 0)
      .def(
          "__call__",
          [](CrossSweep& self, const AnyOperand& operand, const Points& seeds, double threshold,
             std::optional<Index> max_rank, bool denoise, double oversampling) {
            return run(self, operand, seeds,
                       {threshold, max_rank.value_or(unlimited_rank), denoise, oversampling});
          },
          "operand"_a, "seeds"_a, "threshold"_a, "max_rank"_a = py::none(), "denoise"_a = false,
          "oversampling"_a = SweepOptions{}.oversampling);
}

}  // namespace qttparquet::bindings
