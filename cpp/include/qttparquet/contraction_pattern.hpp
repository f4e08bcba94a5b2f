// Which digits meet when two quantics trains are multiplied and summed over shared variables.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "qttparquet/grid.hpp"
#include "qttparquet/matrix.hpp"

namespace qttparquet {

/// A product in the notation of NumPy's einsum: "xkz,kyz->xyz" is Σ_k a(x,k,z) b(k,y,z).
/// A sum over a variable is a sum over each of its bits, so the pattern is the same at every site.
class ContractionPattern {
 public:
  struct Term {
    Index first;   ///< digit of the first factor
    Index second;  ///< digit of the second factor
  };

  explicit ContractionPattern(std::string_view notation) {
    const auto comma = notation.find(',');
    const auto arrow = notation.find("->");
    if (arrow == std::string_view::npos || comma > arrow) reject(notation);
    first_ = notation.substr(0, comma);
    second_ = notation.substr(comma + 1, arrow - comma - 1);
    result_ = notation.substr(arrow + 2);

    std::string names;
    for (const char name : first_ + second_) {
      if (name < 'a' || name > 'z') reject(notation);
      if (names.find(name) == std::string::npos) names += name;
    }
    for (const char name : result_) {
      if (names.find(name) == std::string::npos || std::ranges::count(result_, name) > 1) {
        reject(notation);
      }
    }
    for (const std::string* variables : {&first_, &second_, &result_}) {
      if (variables->empty() || std::ssize(*variables) > Grid::max_variables) reject(notation);
    }

    terms_.resize(Index{1} << result_.size());
    for (Index bits = 0; bits < Index{1} << names.size(); ++bits) {
      const auto digit = [&](const std::string& variables) {
        Index value = 0;
        for (const char name : variables) value = 2 * value + ((bits >> names.find(name)) & 1);
        return value;
      };
      terms_[digit(result_)].push_back({digit(first_), digit(second_)});
    }
  }

  /// The shape of the result, after a check that the factors fit the pattern and each other.
  [[nodiscard]] Shape result_shape(const Shape& first, const Shape& second) const {
    const Index bits = std::ssize(first);
    detail::require(first.size() == second.size(), "the factors differ in their number of bits");
    detail::require(first == Grid(std::ssize(first_), bits).shape() &&
                        second == Grid(std::ssize(second_), bits).shape(),
                    "a factor has not as many variables as the contraction names");
    return Grid(std::ssize(result_), bits).shape();
  }

  /// The products of slices that add up to one digit of the result.
  [[nodiscard]] const std::vector<Term>& terms(Index digit) const { return terms_[digit]; }

 private:
  [[noreturn]] static void reject(std::string_view notation) {
    throw std::invalid_argument("'" + std::string(notation) +
                                "' is not a contraction of the form 'xkz,kyz->xyz'");
  }

  std::string first_;
  std::string second_;
  std::string result_;
  std::vector<std::vector<Term>> terms_;
};

}  // namespace qttparquet
