// The product on cones with P nodes on an axis, of numbers and of matrices; and single values.
#include <cmath>
#include <vector>

#include "meter.hpp"
#include "qttparquet/cones/product.hpp"
#include "qttparquet/cones/values.hpp"

namespace qttparquet::benchmarks {
namespace {

constexpr double cones_scale = 100;

std::vector<Complex> on_cones(Index nodes, Index rows, double seed) {
  std::vector<Complex> values(4 * nodes * nodes * nodes * rows * rows);
  for (Complex& value : values) value = std::polar(1.0, seed *= 1.0001);
  return values;
}

void by_nodes(benchmark::internal::Benchmark* family) {
  family->ArgName("P")->DenseRange(10, 34, 6)->Unit(benchmark::kMillisecond)->UseRealTime();
}

/// The kernel has its own matrix products, and says how many operations they take.
void cones_product(benchmark::State& state) {
  const Index nodes = state.range(0);
  const Index rows = state.range(1);
  const std::vector<int> parities(rows, 1);
  const cones::LoopSums sums(cones::Axis(cones::level_nodes(nodes, cones_scale)),
                             cones::SumRules(nodes, cones_scale, 0.15), cones_scale);
  const auto left = on_cones(nodes, rows, 1);
  const auto smaller = on_cones(nodes, rows, 2);
  const auto larger = on_cones(nodes, rows, 3);
  const double operations = sums.operations(static_cast<double>(rows));
  measure(state, [&] {
    FlopCounter::flops() += operations;
    return sums.product({left, left}, {smaller, larger}, cones::Numbers::conjugated, parities);
  });
}
BENCHMARK(cones_product)
    ->ArgNames({"P", "rows"})
    ->ArgsProduct({benchmark::CreateDenseRange(10, 34, 6), {1}})
    ->ArgsProduct({{10, 16}, {2, 3, 4, 9}})
    ->Unit(benchmark::kMillisecond)
    ->UseRealTime();

void cones_values(benchmark::State& state) {
  const Index nodes = state.range();
  const cones::Axis axis(cones::level_nodes(nodes, cones_scale));
  const std::vector<double> values(4 * nodes * nodes * nodes, 1);
  std::vector<cones::Place> places(100'000);
  for (Index i = 0; i < std::ssize(places); ++i) {
    places[i] = cones::place_of({i % 97, i % 97, 2 * (i % 89) + 1});
  }
  measure(state, [&] {
    FlopCounter::flops() += 2 * std::pow(nodes, 3) * static_cast<double>(places.size());
    return cones::evaluate(axis, values, places);
  });
}
BENCHMARK(cones_values)->Apply(by_nodes);

}  // namespace
}  // namespace qttparquet::benchmarks
