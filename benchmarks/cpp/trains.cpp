// Operations on one train, which cost O(D³) at each site, or less.
#include "inputs.hpp"
#include "meter.hpp"

namespace qttparquet::benchmarks {
namespace {

/// (n, n', m) ↦ (n, n + m, n' - n)
AffineMap transverse() {
  return {IntegerMatrix{{1, 0, 0}, {1, 0, 1}, {-1, 1, 0}}, IntegerVector::Zero(3)};
}

void evaluation(benchmark::State& state) {
  Random random(0);
  const auto train = random_train(state.range(), random);
  const Digits points = random_points(20'000, random);
  measure(state, [&] { return train->evaluate(points); });
  state.SetItemsProcessed(state.iterations() * points.cols());
}
BENCHMARK(evaluation)->Apply(by_rank);

/// From 2D to D.
void svd_truncation(benchmark::State& state) {
  Random random(0);
  const auto train = random_train(2 * state.range(), random);
  measure(state, [&] { return truncate(*train, {.max_rank = state.range()}); });
}
BENCHMARK(svd_truncation)->Apply(by_rank);

void affine_map_by_cross(benchmark::State& state) {
  Random random(0);
  const AffineOperand<double> mapped(random_train(state.range(), random), transverse(), bits,
                                     Boundary::periodic);
  const Digits seeds = random_points(state.range(), random);
  const SweepOptions options{.max_rank = state.range()};
  CrossSweep sweep(mapped.shape());
  sweep(mapped, seeds, options);
  measure(state, [&] { return sweep(mapped, seeds, options); });
}
BENCHMARK(affine_map_by_cross)->Apply(by_rank);

void affine_map_by_mpo(benchmark::State& state) {
  Random random(0);
  const auto train = random_train(state.range(), random);
  const Mpo<double> column(train, Shape(bits, 1));
  const Mpo<double> map = affine_mpo(transverse(), bits, Boundary::periodic);
  measure(state, [&] { return contract((map * column).product, {.max_rank = state.range()}); });
}
BENCHMARK(affine_map_by_mpo)->Apply(by_rank);

}  // namespace
}  // namespace qttparquet::benchmarks
