find_package(benchmark REQUIRED)

add_executable(qttparquet_benchmarks matrices.cpp trains.cpp products.cpp cones.cpp krylov.cpp)
target_link_libraries(qttparquet_benchmarks PRIVATE qttparquet::qttparquet benchmark::benchmark_main)
target_compile_options(qttparquet_benchmarks PRIVATE ${QTTPARQUET_WARNINGS})
set_target_properties(qttparquet_benchmarks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
