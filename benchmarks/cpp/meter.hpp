// Times a kernel, and counts the operations that it asks of BLAS and LAPACK.
#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <concepts>

#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/linalg/fortran.hpp"

namespace qttparquet::benchmarks {

/// While it lives, it stands in the table of real routines. The counts are the textbook ones, and
/// the library's own loops count as time but not as work.
class FlopCounter {
 public:
  FlopCounter() {
    auto& table = fortran::routines<double>();
    flops() = 0;
    table.gemm = [](const char* op_a, const char* op_b, const int* m, const int* n, const int* k,
                    auto... rest) {
      flops() += 2.0 * *m * *n * *k;
      fortran::dgemm_(op_a, op_b, m, n, k, rest...);
    };
    table.trsm = [](const char* side, const char* part, const char* op, const char* diagonal,
                    const int* m, const int* n, auto... rest) {
      flops() += 1.0 * *m * *m * *n;
      fortran::dtrsm_(side, part, op, diagonal, m, n, rest...);
    };
    table.getrf = [](const int* m, const int* n, auto... rest) {
      flops() += elimination(*m, *n);
      fortran::dgetrf_(m, n, rest...);
    };
    table.geqrt = [](const int* m, const int* n, auto... rest) {
      flops() += 2 * elimination(*m, *n);
      fortran::dgeqrt_(m, n, rest...);
    };
    table.gemqrt = [](const char* side, const char* op, const int* m, const int* n, const int* k,
                      auto... rest) {
      flops() += 2.0 * *n * *k * (2.0 * *m - *k);
      fortran::dgemqrt_(side, op, m, n, k, rest...);
    };
    table.gesdd = [](const char* job, const int* m, const int* n, double* a, const int* lda,
                     double* values, double* u, const int* ldu, double* vh, const int* ldvh,
                     double* work, const int* work_size, auto... rest) {
      // To bidiagonal form and back; a negative size only asks for the workspace.
      if (*work_size >= 0) flops() += 8 * elimination(*m, *n);
      fortran::dgesdd_(job, m, n, a, lda, values, u, ldu, vh, ldvh, work, work_size, rest...);
    };
  }
  ~FlopCounter() { fortran::routines<double>() = plain_; }
  FlopCounter(const FlopCounter&) = delete;
  FlopCounter(FlopCounter&&) = delete;
  FlopCounter& operator=(const FlopCounter&) = delete;
  FlopCounter& operator=(FlopCounter&&) = delete;

  static double& flops() {
    static double count = 0;
    return count;
  }

 private:
  static double elimination(double m, double n) {
    const auto [small, large] = std::minmax(m, n);
    return small * small * (large - small / 3);
  }

  fortran::Routines<double> plain_ = fortran::routines<double>();
};

/// In GFLOP/s, of the counted operations of `work`.
double speed_of(const std::invocable auto& work) {
  const FlopCounter counter;
  const auto started = std::chrono::steady_clock::now();
  work();
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - started;
  return FlopCounter::flops() / taken.count() / 1e9;
}

inline double dgemm_speed() {
  const Matrix<double> a = Matrix<double>::Random(1000, 1000);
  Matrix<double> product = multiply(a, a);
  return speed_of([&] {
    for (int repeat = 0; repeat < 4; ++repeat) multiply_into(product, a, a);
  });
}

/// dgemm is timed before and after each kernel, because the speed of a shared machine drifts.
void measure(benchmark::State& state, const std::invocable auto& kernel) {
  const double before = dgemm_speed();
  const double speed = speed_of([&] {
    for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(kernel());
  });
  const double dgemm = (before + dgemm_speed()) / 2;
  state.counters["GFLOP/s"] = speed;
  state.counters["dgemm"] = dgemm;
  state.counters["share"] = speed / dgemm;
}

inline void by_rank(benchmark::internal::Benchmark* family) {
  family->ArgName("D")->Arg(50)->Arg(100)->Arg(150)->Unit(benchmark::kMillisecond)->UseRealTime();
}

}  // namespace qttparquet::benchmarks
