// The whole library.
#pragma once

#include "qttparquet/affine_mpo.hpp"
#include "qttparquet/affine_operand.hpp"
#include "qttparquet/algebra.hpp"
#include "qttparquet/contract.hpp"
#include "qttparquet/contraction_pattern.hpp"
#include "qttparquet/cross_operations.hpp"
