// The short path of a public header.
#pragma once

#include "qttparquet/affine/affine_mpo.hpp"  // IWYU pragma: export
