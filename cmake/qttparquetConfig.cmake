include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(LAPACK)
include("${CMAKE_CURRENT_LIST_DIR}/qttparquetTargets.cmake")
