// The short path of a public header.
#pragma once

#include "qttparquet/train/mpo.hpp"  // IWYU pragma: export
