// Chebyshev's recurrence with a Kronecker sum of the size and sparsity of an impurity's sector.
#include <cstdint>
#include <vector>

#include "meter.hpp"
#include "qttparquet/krylov/chebyshev.hpp"

namespace qttparquet::benchmarks {
namespace {

void chebyshev_recurrence(benchmark::State& state) {
  constexpr Index hops = 5;
  constexpr Index degree = 100;
  const Index length = state.range();
  const Index size = length * length;
  std::vector<std::int32_t> starts{0};
  std::vector<std::int32_t> columns;
  for (Index row = 0; row < length; ++row) {
    for (Index k = 1; k <= hops; ++k) {
      columns.push_back(static_cast<std::int32_t>((row + k * k * length / 31) % length));
    }
    starts.push_back(static_cast<std::int32_t>(columns.size()));
  }
  const std::vector<double> values(columns.size(), 0.05);
  const std::vector<double> diagonal(size, 0.1);
  const std::vector<std::int32_t> empty(size + 1, 0);
  const krylov::SparseRows hopping{starts, columns, values};
  const krylov::Chebyshev chebyshev({diagonal, hopping, hopping, {empty, {}, {}}}, -1, 1);
  const std::vector<double> vectors(krylov::Bundle::count * size, 1);
  std::vector<double> out(vectors.size());
  measure(state, [&] {
    FlopCounter::flops() += 2.0 * (2 * hops + 2) * degree * static_cast<double>(vectors.size());
    chebyshev.term(degree, vectors, out);
    return out.front();
  });
}
// The largest sectors of eight, nine and ten bath levels.
BENCHMARK(chebyshev_recurrence)->Arg(126)->Arg(252)->Arg(462)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace qttparquet::benchmarks
