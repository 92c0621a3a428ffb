// One step of y' + T y = 0 by the discontinuous Galerkin method, for a quasi-triangular T.
#pragma once

#include <fpde/common.hpp>

namespace fpde {

/// The numbers of Legendre polynomials that a step can have.
constexpr Index kCoarseStep = 12, kFineStep = 16;

/// Solves Y + width T Y J^T = start e_0^T for the (size, count) Legendre coefficients Y of y.
///
/// J integrates polynomials on (0, 1), with P_count replaced by P_(count-1): Radau's method. `form`
/// is T, row-major and upper quasi-triangular, and its row i is zero from column stops[i] on.
void evolve(const double* form, const Index* stops, Index size, const double* start, double width,
            Index count, double* coefficients);

}  // namespace fpde
