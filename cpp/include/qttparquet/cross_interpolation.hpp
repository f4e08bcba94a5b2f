// The short path of a public header.
#pragma once

#include "qttparquet/cross/cross_interpolation.hpp"  // IWYU pragma: export
