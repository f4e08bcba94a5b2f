// The short path of a public header.
#pragma once

#include "qttparquet/cones/product.hpp"  // IWYU pragma: export
#include "qttparquet/cones/values.hpp"   // IWYU pragma: export
