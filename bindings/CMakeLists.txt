find_package(pybind11 CONFIG REQUIRED)

# Two translation units, which build side by side. `operations/` instantiates the library once for
# each scalar and never sees pybind11; `python/` declares the module and holds no arithmetic.
file(GLOB operations CONFIGURE_DEPENDS operations/*.cpp)
file(GLOB declarations CONFIGURE_DEPENDS python/*.cpp)

add_library(operations OBJECT ${operations})
set_target_properties(operations PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(operations PUBLIC .)
target_link_libraries(operations PUBLIC qttparquet_headers)
target_compile_definitions(operations PUBLIC QTTPARQUET_RUNTIME_LAPACK)

# The operations come first, so that the linker keeps their copy of each inline function. Link-time
# optimisation is left out, because no hot loop crosses between the two.
pybind11_add_module(_core NO_EXTRAS $<TARGET_OBJECTS:operations> ${declarations})
target_include_directories(_core PRIVATE .)
target_link_libraries(_core PRIVATE qttparquet_headers)
target_compile_definitions(_core PRIVATE QTTPARQUET_RUNTIME_LAPACK)

set_target_properties(operations _core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set(optimised "$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang,AppleClang>>")
# The time goes to BLAS and to plain loops, so of -O3 only its vectoriser is worth the wait.
target_compile_options(operations PRIVATE ${QTTPARQUET_WARNINGS} "$<${optimised}:-O2>"
  "$<$<CXX_COMPILER_ID:GNU>:-ftree-vectorize;-fvect-cost-model=dynamic>")
target_compile_options(_core PRIVATE ${QTTPARQUET_WARNINGS} "$<${optimised}:-Og>")

if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION qttparquet)
endif()
