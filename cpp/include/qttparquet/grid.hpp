// The short path of a public header.
#pragma once

#include "qttparquet/train/grid.hpp"  // IWYU pragma: export
