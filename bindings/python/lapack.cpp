// Takes BLAS and LAPACK from SciPy, whose wheels carry a tuned library for every CPU.
#include <string>

#include "python/bindings.hpp"
#include "qttparquet/linalg/fortran.hpp"

namespace qttparquet::bindings {
namespace {

template <class Routine>
void load(Routine*& routine, const char* library, const std::string& name) {
  const py::capsule capsule = py::module_::import(library).attr("__pyx_capi__")[name.c_str()];
  // A capsule is named by the C signature of its function.
  const std::string signature = capsule.name();
  if (signature.find("int64") != std::string::npos || signature.find("long") != std::string::npos) {
    throw py::import_error("qttparquet needs a SciPy whose BLAS takes 32-bit integers, but " +
                           name + " is " + signature);
  }
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-reinterpret-cast)
  routine = reinterpret_cast<Routine*>(capsule.get_pointer());
}

template <Scalar T>
void load_routines(const std::string& prefix) {
  constexpr const char* blas = "scipy.linalg.cython_blas";
  constexpr const char* lapack = "scipy.linalg.cython_lapack";
  auto& routines = fortran::routines<T>();
  load(routines.gemm, blas, prefix + "gemm");
  load(routines.trsm, blas, prefix + "trsm");
  load(routines.gesdd, lapack, prefix + "gesdd");
  load(routines.gesvd, lapack, prefix + "gesvd");
  load(routines.getrf, lapack, prefix + "getrf");
  load(routines.geqrt, lapack, prefix + "geqrt");
  load(routines.gemqrt, lapack, prefix + "gemqrt");
}

}  // namespace

void load_lapack() {
  load_routines<double>("d");
  load_routines<Complex>("z");
}

}  // namespace qttparquet::bindings
