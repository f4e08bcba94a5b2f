// The short path of a public header.
#pragma once

#include "qttparquet/train/contraction_pattern.hpp"  // IWYU pragma: export
