// The short path of a public header.
#pragma once

#include "qttparquet/train/canonical.hpp"  // IWYU pragma: export
