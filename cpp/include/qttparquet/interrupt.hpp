// The short path of a public header.
#pragma once

#include "qttparquet/threads/interrupt.hpp"  // IWYU pragma: export
