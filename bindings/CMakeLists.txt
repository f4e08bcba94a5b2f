find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS interrupt.cpp lapack.cpp module.cpp operands.cpp sweep.cpp train.cpp)
target_link_libraries(_core PRIVATE qttparquet_headers)
target_compile_definitions(_core PRIVATE QTTPARQUET_RUNTIME_LAPACK)
target_compile_options(_core PRIVATE ${QTTPARQUET_WARNINGS})

if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION qttparquet)
endif()
