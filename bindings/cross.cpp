#include <cstdint>
#include <optional>

#include "bindings.hpp"
#include "qttparquet/cross_operations.hpp"

namespace qttparquet::bindings {
namespace {

struct AnySweepResult {
  AnyTrain train;
  double error = 0;
  double largest = 0;
  bool saturated = false;
};

AnySweepResult run_sweep(CrossSweep& sweep, const AnyOperand& any, const Points& seeds,
                         const SweepOptions& options) {
  return compute(any, [&](const auto& operand) -> AnySweepResult {
    auto result = sweep(*operand, Grid::of(operand->shape()).to_digits(seeds), options);
    return {wrap(std::move(result.train)), result.error, result.largest, result.saturated};
  });
}

void bind_sweep(py::module_& module) {
  using namespace py::literals;
  py::class_<AnySweepResult>(module, "SweepResult")
      .def_readonly("train", &AnySweepResult::train)
      .def_readonly("error", &AnySweepResult::error)
      .def_readonly("largest", &AnySweepResult::largest)
      .def_readonly("saturated", &AnySweepResult::saturated);

  py::class_<CrossSweep>(module, "CrossSweep")
      .def(py::init([](Index variables, Index bits, std::uint64_t random_seed, bool from_left) {
             return CrossSweep(Grid(variables, bits).shape(), random_seed,
                               from_left ? Side::left : Side::right);
           }),
           "variables"_a, "bits"_a, "random_seed"_a = 0, "from_left"_a = false)
      .def(
          "__call__",
          [](CrossSweep& self, const AnyOperand& operand, const Points& seeds, double threshold,
             std::optional<Index> max_rank, bool denoise, double oversampling) {
            return run_sweep(self, operand, seeds,
                             {threshold, max_rank.value_or(unlimited_rank), denoise, oversampling});
          },
          "operand"_a, "seeds"_a, "threshold"_a, "max_rank"_a = py::none(), "denoise"_a = false,
          "oversampling"_a = SweepOptions{}.oversampling);
}

}  // namespace

void bind_cross(py::module_& module) {
  using namespace py::literals;
  bind_sweep(module);
  module.def(
      "interpolate",
      [](const AnyOperand& any, const Grid& grid, const Tolerance& tolerance, const Points& seeds) {
        return compute(any, [&]<class T>(const OperandPtr<T>& operand) {
          return wrap(CrossInterpolation<T>(grid, seeds)(*operand, tolerance));
        });
      },
      "operand"_a, "grid"_a, "tolerance"_a, "seeds"_a);
  module.def(
      "cross_truncate",
      [](const AnyTrain& any, const Grid& grid, const Tolerance& tolerance) {
        return compute(any,
                       [&](const auto& t) { return wrap(cross_truncate(t, grid, tolerance)); });
      },
      "train"_a, "grid"_a, "tolerance"_a);
  module.def(
      "cross_multiply",
      [](const AnyTrain& first, const AnyTrain& second, const Grid& grid,
         const Tolerance& tolerance) {
        return compute(first, [&](const auto& a) {
          return wrap(cross_multiply(a, like(a, second), grid, tolerance));
        });
      },
      "first"_a, "second"_a, "grid"_a, "tolerance"_a);
  module.def(
      "cross_contract",
      [](const AnyProduct& any, const Grid& grid, const Tolerance& tolerance) {
        return compute(any,
                       [&](const auto& x) { return wrap(cross_contract(x, grid, tolerance)); });
      },
      "product"_a, "grid"_a, "tolerance"_a);
}

}  // namespace qttparquet::bindings
