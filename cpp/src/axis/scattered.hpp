// An expansion at scattered points, in work that depends on its degrees and not on its size.
#pragma once

#include <vector>

#include "axis/cells.hpp"

namespace fpde::detail {

struct Scattered {
  std::vector<const AxisCells*> axes;
  /// For each axis.
  std::vector<Coordinates> coordinates;
  Index count = 0;
};

/// values[p] = sum of tensor[i, j, ...] f_i(x_p) g_j(y_p) ..., for a row-major tensor.
void tensor_at(const double* tensor, const Scattered& points, double* values,
               const Execution& execution);

/// The same for a sum of outer products, given as a row-major (size, terms) matrix for each axis.
void products_at(const std::vector<const double*>& factors, Index terms, const Scattered& points,
                 double* values, const Execution& execution);

}  // namespace fpde::detail
