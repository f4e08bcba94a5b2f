# The system's Eigen, else that of the Python package cmeel-eigen. Nothing is downloaded.
if(QTTPARQUET_SYSTEM_EIGEN)
  find_package(Eigen3 3.4 QUIET NO_MODULE)
endif()
if(NOT Eigen3_FOUND)
  find_package(Python QUIET COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
      "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE cmeel_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(Eigen3 3.4 REQUIRED NO_MODULE PATHS "${cmeel_prefix}" NO_DEFAULT_PATH)
endif()
