// The short path of a public header.
#pragma once

#include "qttparquet/train/algebra.hpp"  // IWYU pragma: export
