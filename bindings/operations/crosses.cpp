#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "operations/erase.hpp"
#include "qttparquet/cross/cross_operations.hpp"

namespace qttparquet::bindings::crosses {

Sweep new_sweep(Index variables, Index bits, std::uint64_t random_seed, bool from_left) {
  return {std::make_shared<CrossSweep>(Grid(variables, bits).shape(), random_seed,
                                       from_left ? Side::left : Side::right)};
}

AnySweepResult run(const Sweep& sweep, const AnyOperand& operand, const Points& seeds,
                   double threshold, std::optional<Index> max_rank, bool denoise,
                   double oversampling) {
  const SweepOptions options{threshold, max_rank.value_or(unlimited_rank), denoise, oversampling};
  return operand.visit([&](const auto& x) -> AnySweepResult {
    auto result = (*sweep.state)(*x, Grid::of(x->shape()).to_digits(seeds), options);
    return {erase(std::move(result.train)), result.error, result.largest, result.saturated};
  });
}

AnyApproximation interpolate(const AnyOperand& operand, const Grid& grid,
                             const Tolerance& tolerance, const Points& seeds) {
  return operand.visit([&]<class T>(const OperandPtr<T>& x) {
    return erase(CrossInterpolation<T>(grid, seeds)(*x, tolerance));
  });
}

AnyApproximation truncate(const AnyTrain& train, const Grid& grid, const Tolerance& tolerance) {
  return train.visit([&](const auto& t) { return erase(cross_truncate(t, grid, tolerance)); });
}

AnyApproximation multiply(const AnyTrain& first, const AnyTrain& second, const Grid& grid,
                          const Tolerance& tolerance) {
  return first.visit([&]<class T>(const TrainPtr<T>& t) {
    return erase(cross_multiply(t, content<T>(second), grid, tolerance));
  });
}

AnyApproximation contract(const AnyProduct& product, const Grid& grid, const Tolerance& tolerance) {
  return product.visit([&](const auto& p) { return erase(cross_contract(*p, grid, tolerance)); });
}

}  // namespace qttparquet::bindings::crosses
