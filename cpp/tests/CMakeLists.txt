find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(qttparquet_tests ${sources})
target_link_libraries(qttparquet_tests PRIVATE qttparquet::qttparquet GTest::gtest_main)
target_include_directories(qttparquet_tests PRIVATE .)
target_compile_options(qttparquet_tests PRIVATE ${QTTPARQUET_WARNINGS})
# Eigen's templates take most of the compile time, so the files share one instantiation of them.
set_target_properties(qttparquet_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(QTTPARQUET_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_compile_options(qttparquet_tests PRIVATE ${sanitizers} -D_GLIBCXX_ASSERTIONS)
  target_link_options(qttparquet_tests PRIVATE ${sanitizers})
endif()

gtest_discover_tests(qttparquet_tests DISCOVERY_TIMEOUT 60)

if(NOT QTTPARQUET_SANITIZE)
  add_library(qttparquet_public_names OBJECT public_names.cpp)
  target_link_libraries(qttparquet_public_names PRIVATE qttparquet::qttparquet)
endif()

# Installs the library, and builds and runs the example against that copy.
if(NOT QTTPARQUET_SANITIZE)
  set(prefix "${CMAKE_CURRENT_BINARY_DIR}/prefix")
  add_test(NAME Package.Installs COMMAND "${CMAKE_COMMAND}" --install "${PROJECT_BINARY_DIR}" --prefix "${prefix}")
  add_test(NAME Package.BuildsTheExample COMMAND "${CMAKE_CTEST_COMMAND}"
    --build-and-test "${PROJECT_SOURCE_DIR}/examples/cpp" "${CMAKE_CURRENT_BINARY_DIR}/example"
    --build-generator "${CMAKE_GENERATOR}" --build-options "-DCMAKE_PREFIX_PATH=${prefix}"
    --test-command convolve)
  set_tests_properties(Package.Installs PROPERTIES FIXTURES_SETUP installed)
  set_tests_properties(Package.BuildsTheExample PROPERTIES FIXTURES_REQUIRED installed)
endif()
