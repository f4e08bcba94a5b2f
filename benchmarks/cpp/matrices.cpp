// What a cross sweep does to the samples of one bond.
#include "inputs.hpp"
#include "meter.hpp"

namespace qttparquet::benchmarks {
namespace {

constexpr double threshold = 4e-6;

void lu(benchmark::State& state) {
  const Matrix<double> matrix = samples(state.range());
  measure(state, [&] { return interpolate_rows(matrix, threshold); });
}
BENCHMARK(lu)->Apply(by_rank);

void denoising(benchmark::State& state) {
  const Matrix<double> matrix = samples(state.range());
  measure(state, [&] { return project_rows(matrix, threshold, unlimited_rank, state.range()); });
}
BENCHMARK(denoising)->Apply(by_rank);

}  // namespace
}  // namespace qttparquet::benchmarks
