find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(qttparquet_tests ${sources})
target_link_libraries(qttparquet_tests PRIVATE qttparquet::qttparquet GTest::gtest_main)
target_compile_options(qttparquet_tests PRIVATE ${QTTPARQUET_WARNINGS})
# Eigen's templates take most of the compile time, so the files share one instantiation of them.
set_target_properties(qttparquet_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(QTTPARQUET_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_compile_options(qttparquet_tests PRIVATE ${sanitizers} -D_GLIBCXX_ASSERTIONS)
  target_link_options(qttparquet_tests PRIVATE ${sanitizers})
endif()

gtest_discover_tests(qttparquet_tests DISCOVERY_TIMEOUT 60)
