// A train at affinely mapped arguments: x ↦ train(A x + b).
#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "qttparquet/affine/carry_table.hpp"
#include "qttparquet/linalg/blas.hpp"
#include "qttparquet/operands/operand.hpp"
#include "qttparquet/train/grid.hpp"

namespace qttparquet {

/// For fused trains.
///
/// Carries run from right to left. A right environment therefore knows its carry and keeps it as a
/// label, while a left one keeps a vector for every carry that may arrive, side by side.
///
/// The train may have more bits than x. Its leading cores then take up the last carry, which is how
/// f(x + y) is formed without wrapping around.
template <Scalar T>
class AffineOperand final : public Operand<T> {
 public:
  AffineOperand(TrainPtr<T> train, const AffineMap& map, Index bits, Boundary boundary)
      : Operand<T>(Grid(map.a.cols(), bits).shape()),
        train_(std::move(train)),
        table_(map, bits),
        extra_bits_(train_->sites() - bits) {
    detail::require(Grid::of(train_->shape()).variables() == map.a.rows(),
                    "A needs one row for each variable of the train");
    detail::require(extra_bits_ >= 0, "the mapped variables have more bits than the train");
    left_edge_ = absorb_overflow(boundary);
  }

  [[nodiscard]] bool is_linear() const override { return false; }

  [[nodiscard]] Environment<T> edge(Side side) const override {
    if (side == Side::left) return {.vectors = left_edge_};
    return {.vectors = Matrix<T>::Ones(1, 1), .labels = IntegerMatrix::Zero(1, 1)};
  }

  [[nodiscard]] Environment<T> extend(const Environment<T>& parents, Side side, Index site,
                                      std::span<const Branch> branches) const override {
    return side == Side::left ? extend_left(parents, site, branches)
                              : extend_right(parents, site, branches);
  }

  [[nodiscard]] Matrix<T> pair(const Environment<T>& rows, Side side,
                               const Environment<T>& columns) const override {
    Matrix<T> values = Matrix<T>::Zero(rows.vectors.rows(), columns.vectors.rows());
    add_pair(values, 1, rows, side, columns);
    return values;
  }

  /// Each member of the right environment meets the left vectors for its carry.
  void add_pair(Matrix<T>& values, T factor, const Environment<T>& rows, Side side,
                const Environment<T>& columns) const override {
    const Environment<T>& left = side == Side::left ? rows : columns;
    const Environment<T>& right = side == Side::left ? columns : rows;
    const Index bond = right.vectors.cols();
    std::vector<std::vector<Index>> members(left.vectors.cols() / bond);
    for (Index i = 0; i < right.labels.rows(); ++i) members[right.labels(i, 0)].push_back(i);
    for (Index carry = 0; carry < std::ssize(members); ++carry) {
      const std::vector<Index>& places = members[carry];
      Matrix<T> chosen = rows_at(right.vectors, places);
      chosen *= factor;
      const auto waiting = left.vectors.middleCols(carry * bond, bond);
      if (side == Side::left) {
        const Matrix<T> block = multiply(waiting, chosen.transpose());
        for (Index i = 0; i < block.rows(); ++i) {
          for (Index j = 0; j < block.cols(); ++j) values(i, places[j]) += block(i, j);
        }
      } else {
        const Matrix<T> block = multiply(chosen, waiting.transpose());
        for (Index i = 0; i < block.rows(); ++i)
          add_into(values.middleRows(places[i], 1), 1, block.middleRows(i, 1));
      }
    }
  }

  /// The exact train, whose bonds are those of the mapped one times the number of carries.
  [[nodiscard]] TensorTrain<T> to_train() const {
    const Index digits = table_.source().digits();
    require_storable(this->sites(), [&](Index site) {
      return std::array{table_.carries(site) * core(site).left(), digits,
                        table_.carries(site + 1) * core(site).right()};
    });
    std::vector<Core<T>> cores;
    for (Index site = 0; site < this->sites(); ++site) {
      const Core<T>& from = core(site);
      auto to = Core<T>::zero(table_.carries(site) * from.left(), digits,
                              table_.carries(site + 1) * from.right());
      for (Index carry = 0; carry < table_.carries(site + 1); ++carry) {
        for (Index digit = 0; digit < digits; ++digit) {
          const auto next = table_.transition(site, carry, digit);
          copy_into(to.slice(digit).block(next.carry * from.left(), carry * from.right(),
                                          from.left(), from.right()),
                    from.slice(next.digit));
        }
      }
      cores.push_back(std::move(to));
    }
    const BranchSet all = BranchSet::complete(1, digits);
    cores.front() = Core<T>(advance(left_edge_, cores.front(), Side::left, all.branches()), digits);
    return TensorTrain<T>(std::move(cores));
  }

 private:
  [[nodiscard]] const Core<T>& core(Index site) const { return train_->core(extra_bits_ + site); }

  [[nodiscard]] Matrix<T> absorb_overflow(Boundary boundary) const {
    const Grid target = Grid::of(train_->shape());
    const Index bond = core(0).left();
    Matrix<T> edge = Matrix<T>::Zero(1, table_.carries(0) * bond);
    for (Index carry = 0; carry < table_.carries(0); ++carry) {
      if (boundary == Boundary::open && !table_.lands_within(carry, extra_bits_)) continue;
      const IntegerVector overflow = table_.overflow(carry);
      Matrix<T> vector = Matrix<T>::Ones(1, 1);
      for (Index site = 0; site < extra_bits_; ++site) {
        const Index digit = target.digit_of(overflow, this->sites() + site);
        vector = multiply(vector, train_->core(site).slice(digit));
      }
      copy_into(edge.middleCols(carry * bond, bond), vector);
    }
    return edge;
  }

  [[nodiscard]] Environment<T> extend_left(const Environment<T>& parents, Index site,
                                           std::span<const Branch> branches) const {
    // Read with a row for each (member, carry), this is the environment of a plain train.
    const Index before = table_.carries(site);
    const Index after = table_.carries(site + 1);
    std::vector<Branch> mapped;
    for (const auto [parent, digit] : branches) {
      for (Index carry = 0; carry < after; ++carry) {
        const auto next = table_.transition(site, carry, digit);
        mapped.push_back({parent * before + next.carry, next.digit});
      }
    }
    const Index bond = core(site).left();
    const MatrixView<T> by_carry(parents.vectors.data(), parents.vectors.rows() * before, bond,
                                 Eigen::OuterStride<>(bond));
    return {.vectors =
                reshaped(advance(by_carry, core(site), Side::left, mapped), std::ssize(branches))};
  }

  [[nodiscard]] Environment<T> extend_right(const Environment<T>& parents, Index site,
                                            std::span<const Branch> branches) const {
    std::vector<Branch> mapped;
    IntegerMatrix carries(std::ssize(branches), 1);
    for (const auto [parent, digit] : branches) {
      const auto next = table_.transition(site, parents.labels(parent, 0), digit);
      carries(std::ssize(mapped), 0) = next.carry;
      mapped.push_back({parent, next.digit});
    }
    return {.vectors = advance(parents.vectors, core(site), Side::right, mapped),
            .labels = std::move(carries)};
  }

  TrainPtr<T> train_;
  CarryTable table_;
  Index extra_bits_;
  Matrix<T> left_edge_;
};

}  // namespace qttparquet
