// The short path of a public header.
#pragma once

#include "qttparquet/train/truncation.hpp"  // IWYU pragma: export
