// Matrix product operators: trains with a row digit and a column digit at each site.
#pragma once

#include <utility>
#include <vector>

#include "qttparquet/train/product.hpp"

namespace qttparquet {

/// The digit of the train is row · columns + column. Either may be absent from a site, as a 1.
template <Scalar T>
class Mpo {
 public:
  Mpo(TrainPtr<T> train, Shape columns) : train_(std::move(train)), columns_(std::move(columns)) {
    detail::require(std::ssize(columns_) == train_->sites(), "each site needs a number of columns");
    for (Index site = 0; site < train_->sites(); ++site) {
      const Index digits = train_->core(site).digits();
      detail::require(columns_[site] > 0 && digits % columns_[site] == 0,
                      "the digits of a site must be its rows times its columns");
      rows_.push_back(digits / columns_[site]);
    }
  }

  /// A train, as a matrix with one column.
  explicit Mpo(const TrainPtr<T>& train) : Mpo(train, Shape(train->sites(), 1)) {}

  [[nodiscard]] const TrainPtr<T>& train() const { return train_; }
  [[nodiscard]] const Shape& rows() const { return rows_; }
  [[nodiscard]] const Shape& columns() const { return columns_; }

 private:
  TrainPtr<T> train_;
  Shape rows_;
  Shape columns_;
};

template <Scalar T>
struct MpoProduct {
  Product<T> product;
  Shape columns;  ///< with which a train of the product is an operator again
};

/// The matrix product a b. Where a has columns and no rows, a train b leaves a site of one digit.
template <Scalar T>
MpoProduct<T> operator*(const Mpo<T>& a, const Mpo<T>& b) {
  detail::Regrouping<T> first(*a.train());
  detail::Regrouping<T> second(*b.train());
  std::vector<SiteTerms> terms;
  Shape result_columns;
  while (first.taken() < a.train()->sites() || second.taken() < b.train()->sites()) {
    const Index i = first.taken();
    const Index j = second.taken();
    const Index inner_a = i < a.train()->sites() ? a.columns()[i] : 0;
    const Index inner_b = j < b.train()->sites() ? b.rows()[j] : 0;
    // A site that sums over nothing goes ahead alone.
    const bool takes_a = inner_a == inner_b || inner_a == 1;
    const bool takes_b = inner_a == inner_b || inner_b == 1;
    detail::require(takes_a || takes_b, "the columns of the operator do not match what it acts on");
    const Index rows = takes_a ? a.rows()[i] : 1;
    const Index inner = takes_a ? inner_a : inner_b;
    const Index columns = takes_b ? b.columns()[j] : 1;
    first.take(takes_a ? 1 : 0);
    second.take(takes_b ? 1 : 0);

    SiteTerms& site = terms.emplace_back(rows * columns);
    for (Index digit = 0; digit < rows * columns; ++digit) {
      for (Index k = 0; k < inner; ++k) {
        site[digit].push_back({digit / columns * inner + k, k * columns + digit % columns});
      }
    }
    result_columns.push_back(columns);
  }
  return {{first.finish(), second.finish(), std::move(terms)}, std::move(result_columns)};
}

}  // namespace qttparquet
