// The thin singular value decomposition.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <utility>

#include "qttparquet/linalg/blocks.hpp"
#include "qttparquet/linalg/fortran.hpp"
#include "qttparquet/linalg/matrix.hpp"
#include "qttparquet/threads/interrupt.hpp"

namespace qttparquet {

/// matrix = u diag(values) vh, with the values in falling order.
template <Scalar T>
struct Svd {
  Matrix<T> u;
  Vector<double> values;
  Matrix<T> vh;
};

namespace detail {

enum class SvdDriver : std::uint8_t { divide_and_conquer, qr_iteration };

/// Empty if the driver did not converge.
template <Scalar T>
std::optional<Svd<T>> lapack_svd(const Matrix<T>& matrix, SvdDriver driver) {
  const int m = fortran::dimension(matrix.rows());
  const int n = fortran::dimension(matrix.cols());
  const int k = std::min(m, n);
  // Fortran sees the transposes of these three.
  Matrix<T> a = copy_of(matrix.transpose());
  Matrix<T> u(k, m);
  Matrix<T> vh(n, k);
  Vector<double> values(k);
  Vector<int> integer_work(8 * Index{k});
  int info = 0;

  const auto run = [&](auto... real_work) {
    const auto call = [&](T* work, int size) {
      if (driver == SvdDriver::divide_and_conquer) {
        fortran::routines<T>().gesdd("S", &m, &n, a.data(), &m, values.data(), u.data(), &m,
                                     vh.data(), &k, work, &size, real_work..., integer_work.data(),
                                     &info);
      } else {
        fortran::routines<T>().gesvd("S", "S", &m, &n, a.data(), &m, values.data(), u.data(), &m,
                                     vh.data(), &k, work, &size, real_work..., &info);
      }
    };
    T best_size = 1;
    call(&best_size, -1);
    Vector<T> work(static_cast<Index>(std::real(best_size)));
    call(work.data(), fortran::dimension(work.size()));
  };
  if constexpr (std::same_as<T, double>) {
    run();
  } else {
    Vector<double> real_work(Index{k} * std::max(5 * k + 7, 2 * std::max(m, n) + 2 * k + 1));
    run(real_work.data());
  }
  if (info != 0 || !std::isfinite(max_norm(values))) return std::nullopt;
  return Svd<T>{copy_of(u.transpose()), std::move(values), copy_of(vh.transpose())};
}

}  // namespace detail

/// Uses LAPACK's fast driver, and its slow one in the rare case that the fast one fails.
template <Scalar T>
Svd<T> svd(const Matrix<T>& matrix) {
  detail::require(matrix.size() > 0, "cannot decompose an empty matrix");
  if (!std::isfinite(max_norm(matrix)))
    throw std::domain_error("cannot decompose a matrix with NaN or infinity");
  for (const auto driver :
       {detail::SvdDriver::divide_and_conquer, detail::SvdDriver::qr_iteration}) {
    InterruptScope::poll();
    if (auto factors = detail::lapack_svd(matrix, driver)) return std::move(*factors);
  }
  throw std::runtime_error("neither of LAPACK's SVD drivers converged");
}

}  // namespace qttparquet
