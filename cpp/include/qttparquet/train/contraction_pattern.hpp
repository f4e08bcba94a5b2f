// Which digits meet when two quantics trains are multiplied and summed over shared variables.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "qttparquet/train/grid.hpp"
#include "qttparquet/train/product.hpp"

namespace qttparquet {

/// A product in the notation of NumPy's einsum: "xkz,kyz->xyz" is Σ_k a(x,k,z) b(k,y,z).
/// A sum over a variable is a sum over each of its bits, so the pattern is the same at every bit.
class ContractionPattern {
 public:
  explicit ContractionPattern(std::string_view notation) : notation_(notation) {
    const auto comma = notation.find(',');
    const auto arrow = notation.find("->");
    if (arrow == std::string_view::npos || comma > arrow) reject();
    names_.first = notation.substr(0, comma);
    names_.second = notation.substr(comma + 1, arrow - comma - 1);
    names_.result = notation.substr(arrow + 2);
    for (const std::string& names : {names_.first, names_.second, names_.result}) {
      if (names.empty() || std::ssize(names) > Grid::max_variables) reject();
      for (const char name : names) {
        if (name < 'a' || name > 'z' || std::ranges::count(names, name) > 1) reject();
        if (!has(names_.first + names_.second, name)) reject();
      }
    }
  }

  [[nodiscard]] Index result_variables() const { return std::ssize(names_.result); }

  /// Both factors, and so the result, have `bits` bits and the given layout.
  template <Scalar T>
  [[nodiscard]] Product<T> operator()(TrainPtr<T> first, TrainPtr<T> second, Index bits,
                                      Layout layout = Layout::fused) const {
    detail::require(first->shape() == Grid(std::ssize(names_.first), bits, layout).shape() &&
                        second->shape() == Grid(std::ssize(names_.second), bits, layout).shape(),
                    "a factor has not the bits of the other, or not the variables of the pattern");
    if (layout == Layout::fused) {
      return {std::move(first), std::move(second), std::vector(bits, terms(names_))};
    }
    const std::vector<Names> sites = interleaved_sites();
    detail::Regrouping<T> a(*first);
    detail::Regrouping<T> b(*second);
    std::vector<SiteTerms> all_terms;
    for (Index bit = 0; bit < bits; ++bit) {
      for (const Names& site : sites) {
        a.take(std::ssize(site.first));
        b.take(std::ssize(site.second));
        all_terms.push_back(terms(site));
      }
    }
    return {a.finish(), b.finish(), std::move(all_terms)};
  }

 private:
  struct Names {
    std::string first{};
    std::string second{};
    std::string result{};
  };

  static bool has(const std::string& names, char name) {
    return names.find(name) != std::string::npos;
  }

  static SiteTerms terms(const Names& site) {
    std::string all = site.first;
    for (const char name : site.second) {
      if (!has(all, name)) all += name;
    }
    SiteTerms result(Index{1} << site.result.size());
    for (Index bits = 0; bits < Index{1} << all.size(); ++bits) {
      const auto digit = [&](const std::string& names) {
        Index value = 0;
        for (const char name : names) value = 2 * value + ((bits >> all.find(name)) & 1);
        return value;
      };
      result[digit(site.result)].push_back({digit(site.first), digit(site.second)});
    }
    return result;
  }

  /// One site for each variable of the result, with the variables that are summed on the way to it.
  [[nodiscard]] std::vector<Names> interleaved_sites() const {
    std::vector<Names> sites(1);
    for (Names rest = names_; !rest.first.empty() || !rest.second.empty();) {
      const char name = next_variable(rest);
      const auto move = [&](std::string Names::* part) {
        if (!(rest.*part).starts_with(name)) return;
        (rest.*part).erase(0, 1);
        sites.back().*part += name;
      };
      for (const auto part : {&Names::first, &Names::second, &Names::result}) move(part);
      if (!sites.back().result.empty() && !rest.result.empty()) sites.emplace_back();
    }
    return sites;
  }

  /// A variable that comes first wherever it occurs.
  [[nodiscard]] char next_variable(const Names& rest) const {
    for (const char name : rest.first + rest.second) {
      const auto waits = [&](const std::string& names) {
        return has(names, name) && names.front() != name;
      };
      if (!waits(rest.first) && !waits(rest.second) && !waits(rest.result)) return name;
    }
    throw std::invalid_argument("'" + notation_ + "' reorders variables, so it needs fused trains");
  }

  [[noreturn]] void reject() const {
    throw std::invalid_argument("'" + notation_ +
                                "' is not a contraction of the form 'xkz,kyz->xyz'");
  }

  std::string notation_;
  Names names_;
};

}  // namespace qttparquet
