// The short path of a public header.
#pragma once

#include "qttparquet/operands/operand.hpp"  // IWYU pragma: export
