// Finds the dense parts of a matrix that has exact zeros in a regular pattern.
#pragma once

#include <vector>

#include "runtime/buffer.hpp"

namespace fpde {

/// The indices first, first + step, ...
struct Progression {
  Index first, step, count;
};

struct Submatrix {
  Progression rows, cols;
};

/// Submatrices that hold all the non-zero entries of a row-major matrix, and each row once.
///
/// A matrix that keeps even and odd functions apart has two. One that is block diagonal or block
/// triangular has one for each band of `band` rows. With `adjacent_rows`, rows are never strided.
std::vector<Submatrix> dense_parts(const double* matrix, Index rows, Index cols, Index band,
                                   bool adjacent_rows);

}  // namespace fpde
