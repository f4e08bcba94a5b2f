// Copies, sums and selections of the blocks of matrices.
//
// Eigen compiles a loop anew for each pair of expression types, which would take most of the time
// of a build. These functions forget the type first, and so are compiled once for each scalar.
#pragma once

#include <algorithm>
#include <concepts>
#include <span>
#include <type_traits>

#include "qttparquet/linalg/matrix.hpp"

namespace qttparquet {

/// A matrix, a block of one, or the transpose of either: what BLAS can read in place.
template <class M>
concept Strided = (std::remove_cvref_t<M>::Flags & Eigen::DirectAccessBit) != 0 &&
                  std::remove_cvref_t<M>::InnerStrideAtCompileTime == 1;

namespace detail {

/// Where the entries of a `Strided` lie.
template <class Entry>
struct Block {
  Entry* data;
  Index rows;
  Index cols;
  Index stride;  ///< between rows, or between columns if it is transposed
  bool is_transposed;

  [[nodiscard]] Entry* at(Index i, Index j) const {
    return data + (is_transposed ? j * stride + i : i * stride + j);
  }
  [[nodiscard]] Block middle_rows(Index start, Index count) const {
    return {at(start, 0), count, cols, stride, is_transposed};
  }
  [[nodiscard]] Block middle_cols(Index start, Index count) const {
    return {at(0, start), rows, count, stride, is_transposed};
  }
};

template <Strided M>
Block<const typename M::Scalar> readable(const M& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.outerStride(), !M::IsRowMajor};
}

template <Strided M>
  requires(bool{M::IsRowMajor})
Block<typename M::Scalar> writable(M& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.outerStride(), false};
}

template <class Entry>
void copy_block(const Block<Entry>& to, const Block<const Entry>& from) {
  for (Index i = 0; i < from.rows; ++i) {
    Entry* const row = to.at(i, 0);
    const Entry* const source = from.at(i, 0);
    if (from.is_transposed) {
      for (Index j = 0; j < from.cols; ++j) row[j] = source[j * from.stride];
    } else {
      std::copy_n(source, from.cols, row);
    }
  }
}

template <Scalar T>
void add_block(const Block<T>& to, T factor, const Block<const T>& from) {
  using Stride = Eigen::OuterStride<>;
  WritableView<T>(to.data, to.rows, to.cols, Stride(to.stride)) +=
      factor * MatrixView<T>(from.data, from.rows, from.cols, Stride(from.stride));
}

}  // namespace detail

/// to = from, for blocks of one shape.
template <Strided To, Strided From>
void copy_into(To&& to, const From& from) {
  detail::copy_block(detail::writable(to), detail::readable(from));
}

/// to += factor · from, for blocks of one shape that are not transposed.
template <Strided To, Strided From>
  requires(bool{From::IsRowMajor})
void add_into(To&& to, typename From::Scalar factor, const From& from) {
  detail::add_block(detail::writable(to), factor, detail::readable(from));
}

template <Strided From>
Matrix<typename From::Scalar> copy_of(const From& from) {
  Matrix<typename From::Scalar> result(from.rows(), from.cols());
  copy_into(result, from);
  return result;
}

template <Scalar T>
Matrix<T> conjugate(Matrix<T> matrix) {
  if constexpr (std::same_as<T, Complex>) {
    for (T& entry : entries_of(matrix)) entry = std::conj(entry);
  }
  return matrix;
}

template <Scalar T>
Matrix<T> adjoint(const Matrix<T>& matrix) {
  return conjugate(copy_of(matrix.transpose()));
}

template <class Entry>
Matrix<Entry> rows_at(const Matrix<Entry>& matrix, std::span<const Index> rows) {
  Matrix<Entry> result(std::ssize(rows), matrix.cols());
  for (Index i = 0; i < result.rows(); ++i) {
    std::copy_n(row_of(matrix, rows[i]).data(), matrix.cols(), row_of(result, i).data());
  }
  return result;
}

template <class Entry>
Matrix<Entry> columns_at(const Matrix<Entry>& matrix, std::span<const Index> columns) {
  Matrix<Entry> result(matrix.rows(), std::ssize(columns));
  for (Index i = 0; i < result.rows(); ++i) {
    for (Index j = 0; j < result.cols(); ++j) result(i, j) = matrix(i, columns[j]);
  }
  return result;
}

/// The columns of two matrices in one.
template <class Entry>
Matrix<Entry> side_by_side(const Matrix<Entry>& first, const Matrix<Entry>& second) {
  Matrix<Entry> both(first.rows(), first.cols() + second.cols());
  copy_into(both.middleCols(0, first.cols()), first);
  copy_into(both.middleCols(first.cols(), second.cols()), second);
  return both;
}

}  // namespace qttparquet
