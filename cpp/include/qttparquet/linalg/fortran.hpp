// The BLAS and LAPACK routines in use, with 32-bit integers.
//
// They are called through a table. By default it points to the linked library. A program that
// defines QTTPARQUET_RUNTIME_LAPACK links none and fills the table itself before the first call.
#pragma once

#include <algorithm>
#include <limits>
#include <stdexcept>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet::fortran {

template <Scalar T>
using Gemm = void(const char*, const char*, const int*, const int*, const int*, const T*, const T*,
                  const int*, const T*, const int*, const T*, T*, const int*);
template <Scalar T>
using Trsm = void(const char*, const char*, const char*, const char*, const int*, const int*,
                  const T*, const T*, const int*, T*, const int*);
// The complex SVDs take one more workspace, of real numbers.
template <Scalar T, class... RealWork>
using Gesdd = void(const char*, const int*, const int*, T*, const int*, double*, T*, const int*, T*,
                   const int*, T*, const int*, RealWork..., int*, int*);
template <Scalar T, class... RealWork>
using Gesvd = void(const char*, const char*, const int*, const int*, T*, const int*, double*, T*,
                   const int*, T*, const int*, T*, const int*, RealWork..., int*);

template <Scalar T>
using Getrf = void(const int*, const int*, T*, const int*, int*, int*);
template <Scalar T>
using Geqrt = void(const int*, const int*, const int*, T*, const int*, T*, const int*, T*, int*);
template <Scalar T>
using Gemqrt = void(const char*, const char*, const int*, const int*, const int*, const int*,
                    const T*, const int*, const T*, const int*, T*, const int*, T*, int*);

template <Scalar T, class... RealWork>
struct Routines {
  Gemm<T>* gemm = nullptr;
  Trsm<T>* trsm = nullptr;
  Gesdd<T, RealWork...>* gesdd = nullptr;
  Gesvd<T, RealWork...>* gesvd = nullptr;
  Getrf<T>* getrf = nullptr;
  Geqrt<T>* geqrt = nullptr;
  Gemqrt<T>* gemqrt = nullptr;
};

// NOLINTBEGIN(readability-identifier-naming, cppcoreguidelines-avoid-non-const-global-variables)
#ifdef QTTPARQUET_RUNTIME_LAPACK
inline Routines<double> real_routines;
inline Routines<Complex, double*> complex_routines;
#else
extern "C" {
Gemm<double> dgemm_;
Gemm<Complex> zgemm_;
Trsm<double> dtrsm_;
Trsm<Complex> ztrsm_;
Gesdd<double> dgesdd_;
Gesdd<Complex, double*> zgesdd_;
Gesvd<double> dgesvd_;
Gesvd<Complex, double*> zgesvd_;
Getrf<double> dgetrf_;
Getrf<Complex> zgetrf_;
Geqrt<double> dgeqrt_;
Geqrt<Complex> zgeqrt_;
Gemqrt<double> dgemqrt_;
Gemqrt<Complex> zgemqrt_;
}
inline Routines<double> real_routines{dgemm_, dtrsm_, dgesdd_, dgesvd_, dgetrf_, dgeqrt_, dgemqrt_};
inline Routines<Complex, double*> complex_routines{zgemm_,  ztrsm_,  zgesdd_, zgesvd_,
                                                   zgetrf_, zgeqrt_, zgemqrt_};
#endif
// NOLINTEND(readability-identifier-naming, cppcoreguidelines-avoid-non-const-global-variables)

template <Scalar T>
auto& routines() {
  if constexpr (std::same_as<T, double>) {
    return real_routines;
  } else {
    return complex_routines;
  }
}

inline int dimension(Index size) {
  if (size > std::numeric_limits<int>::max()) {
    throw std::length_error("a matrix dimension exceeds the 32-bit integers of BLAS");
  }
  return static_cast<int>(size);
}

/// BLAS rejects a leading dimension of zero even for an empty matrix.
inline int leading_dimension(Index stride) { return std::max(1, dimension(stride)); }

}  // namespace qttparquet::fortran
