// The short path of a public header.
#pragma once

#include "qttparquet/train/tensor_train.hpp"  // IWYU pragma: export
