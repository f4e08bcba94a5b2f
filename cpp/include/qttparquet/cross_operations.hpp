// The short path of a public header.
#pragma once

#include "qttparquet/cross/cross_operations.hpp"  // IWYU pragma: export
