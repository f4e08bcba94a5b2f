// One pass over Σ_k a(x,k,z) b(k,y,z), from rank D to rank D, which costs O(D⁴) at each site.
#include "inputs.hpp"
#include "meter.hpp"

namespace qttparquet::benchmarks {
namespace {

Product<double> random_product(Index rank, Random& random) {
  const auto first = random_train(rank, random);
  return ContractionPattern("xkz,kyz->xyz")(first, random_train(rank, random), bits);
}

void zip_up(benchmark::State& state) {
  Random random(0);
  const Product<double> product = random_product(state.range(), random);
  measure(state, [&] { return detail::zip_once(product, 0, state.range()); });
}
BENCHMARK(zip_up)->Apply(by_rank);

void fit_sweep(benchmark::State& state) {
  Random random(0);
  const ContractionOperand<double> operand(random_product(state.range(), random));
  FitSweep<double> sweep(operand, *random_train(state.range(), random));
  measure(state, [&] { return sweep({.max_rank = state.range()}, sketch_width(bits), random); });
}
BENCHMARK(fit_sweep)->Apply(by_rank);

void cross_product(benchmark::State& state) {
  Random random(0);
  const ContractionOperand<double> operand(random_product(state.range(), random));
  const Digits seeds = random_points(state.range(), random);
  const SweepOptions options{.max_rank = state.range(), .denoise = true};
  CrossSweep sweep(operand.shape());
  sweep.adopt_pivots(TrainOperand<double>(random_train(state.range(), random)), state.range());
  measure(state, [&] { return sweep(operand, seeds, options); });
}
BENCHMARK(cross_product)->Apply(by_rank);

}  // namespace
}  // namespace qttparquet::benchmarks
