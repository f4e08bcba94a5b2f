// The kinds of function that a sum on cones takes.
#pragma once

#include <cstdint>

namespace qttparquet::cones {

/// What a complex number stands for, and what becomes of it when x and x' both change sign.
enum class Numbers : std::uint8_t {
  two_reals,   ///< two real functions side by side, which stay as they are
  even,        ///< one complex function, which stays as it is
  conjugated,  ///< one complex function, which turns into its conjugate
};

}  // namespace qttparquet::cones
