// The public header compiles alone, and declares every name that the manual promises.
#include "qttparquet/qttparquet.hpp"

// NOLINTBEGIN(misc-unused-using-decls)
using qttparquet::add, qttparquet::scaled, qttparquet::partial_sum, qttparquet::to_dense;
using qttparquet::canonical, qttparquet::norm, qttparquet::to_layout;
using qttparquet::contract, qttparquet::Contraction, qttparquet::ContractionPattern;
using qttparquet::cross_truncate, qttparquet::cross_multiply, qttparquet::cross_contract;
using qttparquet::Grid, qttparquet::Layout, qttparquet::Points;
using qttparquet::interpolate, qttparquet::BatchFunction, qttparquet::CrossOptions;
using qttparquet::InterruptScope, qttparquet::Product;
using qttparquet::Mpo, qttparquet::affine_mpo, qttparquet::AffineMap, qttparquet::Boundary;
using qttparquet::TensorTrain, qttparquet::Core, qttparquet::share;
using qttparquet::Tolerance, qttparquet::Approximation;
using qttparquet::truncate, qttparquet::from_dense;
using qttparquet::cones::LoopSums, qttparquet::cones::evaluate, qttparquet::cones::level_nodes;
// NOLINTEND(misc-unused-using-decls)
