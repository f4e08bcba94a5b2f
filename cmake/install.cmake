# Makes find_package(qttparquet) work after `cmake --install`.
include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_DATADIR}/cmake/qttparquet")

install(DIRECTORY cpp/include/ DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(TARGETS qttparquet qttparquet_headers EXPORT qttparquetTargets)
install(EXPORT qttparquetTargets NAMESPACE qttparquet:: DESTINATION "${package_dir}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/qttparquetConfigVersion.cmake"
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/qttparquetConfig.cmake "${PROJECT_BINARY_DIR}/qttparquetConfigVersion.cmake"
  DESTINATION "${package_dir}")
