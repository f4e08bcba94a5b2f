// The short path of a public header.
#pragma once

#include "qttparquet/train/layout.hpp"  // IWYU pragma: export
