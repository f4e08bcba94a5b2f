find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  contraction.cpp truncation.cpp train.cpp lapack.cpp module.cpp
  cross.cpp operands.cpp grid.cpp interrupt.cpp team.cpp)
# Eigen and pybind11 take most of the compile time, so two halves share them.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)
target_link_libraries(_core PRIVATE qttparquet_headers)
target_compile_definitions(_core PRIVATE QTTPARQUET_RUNTIME_LAPACK)
target_compile_options(_core PRIVATE ${QTTPARQUET_WARNINGS})

if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION qttparquet)
endif()
