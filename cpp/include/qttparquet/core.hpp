// The short path of a public header.
#pragma once

#include "qttparquet/train/core.hpp"  // IWYU pragma: export
