# Each released header path compiles alone, and declares the names that the manual promised for it.
set(public_headers
  "affine_mpo affine_mpo AffineMap Boundary"
  "algebra add scaled partial_sum to_dense"
  "canonical canonical norm"
  "cones cones::LoopSums cones::evaluate cones::level_nodes"
  "contract contract Contraction Product"
  "contraction_pattern ContractionPattern Product"
  "core Core"
  "cross_interpolation interpolate BatchFunction CrossOptions"
  "cross_operations cross_truncate cross_multiply cross_contract"
  "grid Grid Layout Points"
  "interrupt InterruptScope"
  "layout to_layout"
  "mpo Mpo"
  "operand share"
  "tensor_train TensorTrain"
  "tolerance Tolerance Approximation"
  "truncation truncate from_dense")

add_library(qttparquet_public_headers OBJECT)
target_link_libraries(qttparquet_public_headers PRIVATE qttparquet::qttparquet)
set_target_properties(qttparquet_public_headers PROPERTIES UNITY_BUILD OFF)
foreach(entry IN LISTS public_headers)
  string(REPLACE " " ";" names "${entry}")
  list(POP_FRONT names header)
  list(JOIN names ", qttparquet::" names)
  set(source "${CMAKE_CURRENT_BINARY_DIR}/public/${header}.cpp")
  file(CONFIGURE OUTPUT "${source}" CONTENT "#include <qttparquet/${header}.hpp>\nusing qttparquet::${names};\n")
  target_sources(qttparquet_public_headers PRIVATE "${source}")
endforeach()
