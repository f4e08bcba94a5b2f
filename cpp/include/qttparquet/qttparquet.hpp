// The whole library.
#pragma once

#include "qttparquet/affine/affine_mpo.hpp"
#include "qttparquet/affine/affine_operand.hpp"
#include "qttparquet/cones/product.hpp"
#include "qttparquet/cones/values.hpp"
#include "qttparquet/cross/cross_operations.hpp"
#include "qttparquet/fit/contract.hpp"
#include "qttparquet/train/algebra.hpp"
#include "qttparquet/train/contraction_pattern.hpp"
