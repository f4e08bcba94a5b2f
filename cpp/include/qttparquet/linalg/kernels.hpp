// The few hot loops that BLAS lacks. Each is compiled twice, and chosen for the CPU at load.
#pragma once

#include <algorithm>
#include <bit>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <limits>

// A function with this attribute must not throw: GCC ends the program there.
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && \
    __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define QTTPARQUET_MULTIVERSION [[gnu::target_clones("arch=x86-64-v3", "default")]]
#else
#define QTTPARQUET_MULTIVERSION
#endif

namespace qttparquet::detail {

/// The size of a number as an integer: the bits of a non-negative double sort as it does,
/// and compilers vectorise a maximum of integers where they may not reorder one of doubles.
inline std::int64_t magnitude_bits(double value) {
  return std::bit_cast<std::int64_t>(value) & std::numeric_limits<std::int64_t>::max();
}

/// NaN if any value is, since its bits exceed those of infinity.
QTTPARQUET_MULTIVERSION inline double largest_magnitude(const double* values, std::ptrdiff_t size) {
  std::int64_t largest = 0;
  for (std::ptrdiff_t j = 0; j < size; ++j) largest = std::max(largest, magnitude_bits(values[j]));
  return std::bit_cast<double>(largest);
}

/// The largest squared modulus; NaN if any value is.
QTTPARQUET_MULTIVERSION inline double largest_square(const std::complex<double>* values,
                                                     std::ptrdiff_t size) {
  std::int64_t largest = 0;
  for (std::ptrdiff_t j = 0; j < size; ++j) {
    const double square = values[j].real() * values[j].real() + values[j].imag() * values[j].imag();
    largest = std::max(largest, magnitude_bits(square));
  }
  return std::bit_cast<double>(largest);
}

/// row -= factor · pivot_row. Returns the largest squared modulus that is left.
QTTPARQUET_MULTIVERSION inline double eliminate(double* __restrict row,
                                                const double* __restrict pivot_row, double factor,
                                                std::ptrdiff_t size) {
  std::int64_t largest = 0;
  for (std::ptrdiff_t j = 0; j < size; ++j) {
    row[j] -= factor * pivot_row[j];
    largest = std::max(largest, magnitude_bits(row[j]));
  }
  return std::norm(std::bit_cast<double>(largest));
}

QTTPARQUET_MULTIVERSION inline double eliminate(std::complex<double>* __restrict row,
                                                const std::complex<double>* __restrict pivot_row,
                                                std::complex<double> factor, std::ptrdiff_t size) {
  std::int64_t largest = 0;
  for (std::ptrdiff_t j = 0; j < size; ++j) {
    // Spelt out, because operator* checks for infinities and so is not vectorised.
    const double pivot_re = pivot_row[j].real();
    const double pivot_im = pivot_row[j].imag();
    const double re = row[j].real() - (factor.real() * pivot_re - factor.imag() * pivot_im);
    const double im = row[j].imag() - (factor.real() * pivot_im + factor.imag() * pivot_re);
    row[j].real(re);
    row[j].imag(im);
    largest = std::max(largest, magnitude_bits(re * re + im * im));
  }
  return std::bit_cast<double>(largest);
}

/// squares = max(squares, |row|²)
QTTPARQUET_MULTIVERSION inline void raise_to(double* __restrict squares,
                                             const double* __restrict row, std::ptrdiff_t size) {
  for (std::ptrdiff_t j = 0; j < size; ++j) squares[j] = std::max(squares[j], row[j] * row[j]);
}

QTTPARQUET_MULTIVERSION inline void raise_to(double* __restrict squares,
                                             const std::complex<double>* __restrict row,
                                             std::ptrdiff_t size) {
  for (std::ptrdiff_t j = 0; j < size; ++j) {
    squares[j] =
        std::max(squares[j], row[j].real() * row[j].real() + row[j].imag() * row[j].imag());
  }
}

}  // namespace qttparquet::detail
