// A Kronecker sum of two axes, of which the second is reduced only to Hessenberg form (Golub, Nash
// and Van Loan). That takes a fifth of the time of a Schur form, and each solve a few times longer.
#pragma once

#include "form.hpp"

namespace fpde {

/// Overwrites the row-major G, of `form.size` rows and n columns, with the Y that solves
/// Y + (T + shift) Y H^T = G. H is upper Hessenberg and column-major; what lies below its
/// subdiagonal is ignored. A singular T + shift, like a singular system, leaves Y not finite.
void solve_hessenberg(const Form& form, double shift, const double* hessenberg, Index n,
                      double* values, const Execution& execution);

}  // namespace fpde
