cmake_minimum_required(VERSION 3.22)
project(qttparquet VERSION 0.1.0 LANGUAGES CXX)

option(QTTPARQUET_PYTHON "Build the Python extension" OFF)
option(QTTPARQUET_SYSTEM_EIGEN "Prefer the system's Eigen to that of cmeel-eigen" ON)
option(QTTPARQUET_TESTS "Build the C++ tests" OFF)
option(QTTPARQUET_BENCHMARKS "Build the Google Benchmark program" OFF)
option(QTTPARQUET_SANITIZE "Build the tests with the address and undefined-behaviour sanitizers" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
set(QTTPARQUET_WARNINGS "$<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-Wall;-Wextra;-Wpedantic;-Wshadow>")

include(GNUInstallDirs)
if(QTTPARQUET_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
include(cmake/eigen.cmake)
find_package(Threads REQUIRED)

# The headers alone. The extension takes BLAS and LAPACK from SciPy when it is imported.
add_library(qttparquet_headers INTERFACE)
target_compile_features(qttparquet_headers INTERFACE cxx_std_20)
target_include_directories(qttparquet_headers INTERFACE
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>"
  "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_libraries(qttparquet_headers INTERFACE Eigen3::Eigen Threads::Threads)

if(QTTPARQUET_PYTHON)
  add_subdirectory(bindings)
endif()

if(NOT SKBUILD)
  find_package(LAPACK REQUIRED)
  add_library(qttparquet INTERFACE)
  add_library(qttparquet::qttparquet ALIAS qttparquet)
  target_link_libraries(qttparquet INTERFACE qttparquet_headers LAPACK::LAPACK)
  include(cmake/install.cmake)
endif()

if(QTTPARQUET_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()

if(QTTPARQUET_BENCHMARKS)
  add_subdirectory(benchmarks/cpp)
endif()
