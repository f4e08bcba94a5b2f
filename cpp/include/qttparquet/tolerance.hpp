// The short path of a public header.
#pragma once

#include "qttparquet/train/tolerance.hpp"  // IWYU pragma: export
