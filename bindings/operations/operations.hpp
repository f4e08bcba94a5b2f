// The library's operations on objects whose scalar type is known only when they run.
// Each throws if it is given both real and complex ones.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "qttparquet/affine/carry_table.hpp"
#include "qttparquet/cones/numbers.hpp"
#include "qttparquet/dense/gather.hpp"
#include "qttparquet/dense/graded_grid.hpp"
#include "qttparquet/fit/method.hpp"
#include "qttparquet/krylov/kronecker_sum.hpp"
#include "qttparquet/krylov/rectangles.hpp"
#include "qttparquet/train/grid.hpp"
#include "qttparquet/train/tolerance.hpp"

namespace qttparquet {

// Declared only, so that the module's declarations need not parse the algorithms.
template <Scalar T>
class Operand;
template <Scalar T>
struct Product;
class CrossSweep;
namespace cones {
class LoopSums;
}

namespace bindings {

/// A real or a complex object. Python sees one class for both.
template <template <class> class Kind>
struct Either {
  std::shared_ptr<const Kind<double>> real{};
  std::shared_ptr<const Kind<Complex>> complex{};

  /// Calls a generic function with the one that is there.
  [[nodiscard]] auto visit(const auto& function) const {
    return real ? function(real) : function(complex);
  }
};

using AnyTrain = Either<TensorTrain>;
using AnyOperand = Either<Operand>;
using AnyProduct = Either<Product>;

/// Values at points. One of the two is filled.
struct AnyVector {
  bool is_complex = false;
  Vector<double> real{};
  Vector<Complex> complex{};
};

struct AnyApproximation {
  AnyTrain train;
  double error = 0;
  double norm = 0;
};

struct AnySweepResult {
  AnyTrain train;
  double error = 0;
  double largest = 0;
  bool saturated = false;
};

struct Sweep {
  std::shared_ptr<CrossSweep> state;
};

struct MixedScalars : std::invalid_argument {
  MixedScalars() : std::invalid_argument("real and complex operands cannot be combined") {}
};

/// A core in memory that someone else owns, with the axes (left bond, digit, right bond).
template <Scalar T>
struct CoreArray {
  const T* data;
  Index left;
  Index digits;
  Index right;
};

/// A `SeriesFamily` and `SeriesSums`, with each matrix as its rows one after another.
struct AnyFamily {
  Index size = 0;
  AnyVector ratio, sources, coordinates, diagonals;
};

struct AnySums {
  AnyVector at_pivots, weights, coefficients, basis;
};

namespace trains {
AnyTrain of_cores(const std::vector<CoreArray<double>>& cores);
AnyTrain of_cores(const std::vector<CoreArray<Complex>>& cores);
AnyTrain constant(double value, const Shape& shape);
AnyTrain constant(Complex value, const Shape& shape);
Shape shape(const AnyTrain& train);
std::vector<Index> bond_dims(const AnyTrain& train);
AnyVector evaluate(const AnyTrain& train, const Grid& grid, const Points& points);
AnyVector to_dense(const AnyTrain& train);
AnyTrain to_complex(const AnyTrain& train);
AnyTrain conjugated(const AnyTrain& train);
AnyTrain real_part(const AnyTrain& train);
AnyTrain scaled(const AnyTrain& train, double factor);
AnyTrain scaled(const AnyTrain& train, Complex factor);
AnyTrain plus(const AnyTrain& first, const AnyTrain& second);
AnyTrain partial_sum(const AnyTrain& train, const Grid& grid, const std::vector<bool>& kept);
AnyTrain without_trivial_sites(const AnyTrain& train);
AnyTrain to_layout(const AnyTrain& train, const Grid& grid, Layout layout);
double norm(const AnyTrain& train);
AnyTrain canonical(const AnyTrain& train, Index centre);
AnyApproximation truncate(const AnyTrain& train, const Tolerance& tolerance);
AnyApproximation from_dense(const AnyVector& entries, const Shape& shape,
                            const Tolerance& tolerance);
}  // namespace trains

namespace operands {
AnyOperand of_train(const AnyTrain& train);
AnyOperand of_function(std::function<Vector<double>(const Points&)> function, const Grid& grid);
AnyOperand of_function(std::function<Vector<Complex>(const Points&)> function, const Grid& grid);
AnyOperand affine(const AnyTrain& train, const AffineMap& map, Index bits, Boundary boundary);
AnyOperand sum(const std::vector<double>& coefficients, const std::vector<AnyOperand>& terms);
AnyOperand elementwise(const AnyOperand& first, const AnyOperand& second);
AnyVector evaluate(const AnyOperand& operand, const Grid& grid, const Points& points);
bool is_linear(const AnyOperand& operand);
Shape shape(const AnyOperand& operand);
AnyTrain affine_train(const AnyTrain& train, const AffineMap& map, Index bits, Boundary boundary);
}  // namespace operands

namespace products {
/// An operator is a train, and the number of columns at each of its sites.
std::pair<AnyTrain, Shape> affine_mpo(const AffineMap& map, Index bits, Boundary boundary,
                                      Layout layout);
AnyProduct of_pattern(const std::string& pattern, const AnyTrain& first, const AnyTrain& second,
                      Index bits, Layout layout);
std::pair<AnyProduct, Shape> of_operators(const AnyTrain& first, const Shape& first_columns,
                                          const AnyTrain& second, const Shape& second_columns);
AnyOperand to_operand(const AnyProduct& product);
AnyTrain to_train(const AnyProduct& product);
AnyApproximation contract(const AnyProduct& product, const Tolerance& tolerance,
                          Contraction method);
AnyApproximation fit(const AnyOperand& operand, const AnyTrain& start, const Tolerance& tolerance);
}  // namespace products

namespace crosses {
Sweep new_sweep(Index variables, Index bits, std::uint64_t random_seed, bool from_left);
AnySweepResult run(const Sweep& sweep, const AnyOperand& operand, const Points& seeds,
                   double threshold, std::optional<Index> max_rank, bool denoise,
                   double oversampling);
AnyApproximation interpolate(const AnyOperand& operand, const Grid& grid,
                             const Tolerance& tolerance, const Points& seeds);
AnyApproximation truncate(const AnyTrain& train, const Grid& grid, const Tolerance& tolerance);
AnyApproximation multiply(const AnyTrain& first, const AnyTrain& second, const Grid& grid,
                          const Tolerance& tolerance);
AnyApproximation contract(const AnyProduct& product, const Grid& grid, const Tolerance& tolerance);
}  // namespace crosses

namespace dense {
AnyVector evaluate(const Asymptotic<double>& function, const Points& points);
AnyVector evaluate(const Asymptotic<Complex>& function, const Points& points);
AnyVector evaluate(const GradedGrid& grid, std::span<const double> blocks, const Points& points);
AnyVector evaluate(const GradedGrid& grid, std::span<const Complex> blocks, const Points& points);
/// The entries of a sparse matrix from nodes to points, and a row for each of their two indices.
std::pair<AnyVector, IntegerMatrix> shares(const GradedGrid& grid, const Points& points);
void gather(const std::vector<MappedTerm<double>>& terms, CentredGrid grid,
            std::span<double> block);
void gather(const std::vector<MappedTerm<Complex>>& terms, CentredGrid grid,
            std::span<Complex> block);
void combine(const std::vector<double>& weights, const std::vector<std::span<const double>>& terms,
             std::span<double> total);
}  // namespace dense

namespace on_cones {
using Nodes = std::vector<std::int64_t>;
/// The order, scale and power of `cones::SumRules`.
using Rules = std::tuple<Index, double, double>;
/// The two halves of a `cones::Factor`.
using Halves = std::array<std::span<const Complex>, 2>;
struct Sums {
  std::shared_ptr<const cones::LoopSums> sums;
};

Nodes level_nodes(Index count, double scale);
AnyVector weights(const Nodes& nodes, std::span<const double> points);
/// Three numbers for each term: of the lower half of a sum, or of one without an end.
AnyVector rule(const Rules& rules, std::optional<double> length);
Sums new_sums(const Nodes& nodes, const Rules& rules, double offset);
AnyVector product(const Sums& sums, const Halves& left, const Halves& right, cones::Numbers numbers,
                  const std::vector<int>& parities);
AnyVector sum(const Sums& sums, const Halves& factor, cones::Numbers numbers);
/// At the points (s, t, u).
AnyVector values(const Nodes& nodes, std::span<const double> numbers, const Points& points);
}  // namespace on_cones

namespace series {
AnyVector of_member(const AnyFamily& family, Index member);
AnySums of_all(const AnyFamily& family, const AnyVector& features, double threshold);
}  // namespace series

namespace tucker {
/// Three matrices, each as its rows one after another, and their numbers of columns.
struct Factors {
  std::array<AnyVector, 3> entries;
  std::array<Index, 3> columns{};
};
AnyVector core(const Factors& terms);
AnyVector values(const AnyVector& core, const Factors& factors, const Points& points);
}  // namespace tucker

namespace chebyshev {
struct Polynomials {
  krylov::KroneckerSum h;
  double low;
  double high;
};
void term(const Polynomials& polynomials, Index degree, std::span<const double> vectors,
          std::span<double> out);
/// Each function has `terms` coefficients.
void series(const Polynomials& polynomials, std::span<const double> coefficients, Index terms,
            std::span<const double> vectors, std::span<double> out);
}  // namespace chebyshev

/// For each of `count` vectors in `from` and as many in `to`.
void add_moved(std::span<const krylov::Move> moves, Index count, std::span<const double> from,
               std::span<double> to);

}  // namespace bindings
}  // namespace qttparquet
