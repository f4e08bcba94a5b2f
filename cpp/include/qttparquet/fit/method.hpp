// The ways in which `contract` may form a product.
#pragma once

#include <cstdint>

namespace qttparquet {

enum class Contraction : std::uint8_t {
  naive,   ///< form the exact train and truncate it: O(D⁶) at each site
  zip_up,  ///< truncate while multiplying: O(D⁴)
  fit,     ///< project on ever better bases: O(D⁴)
};

}  // namespace qttparquet
