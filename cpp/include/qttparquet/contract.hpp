// The short path of a public header.
#pragma once

#include "qttparquet/fit/contract.hpp"  // IWYU pragma: export
