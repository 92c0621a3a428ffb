// Whether bases that Python chose for one problem resolve a program's own data.
#pragma once

#include <optional>

#include "plan_file.hpp"

namespace fpde::detail {

/// Sets the error estimate of u from its top modes, and from its distance to the solution for data
/// `perturbed` by what quadrature may miss. Sets its warning if that is large, and throws
/// AccuracyError if it is above 1e-3. The plan must have a tolerance.
void estimate_error(const PlanFile& file, Expansion& u, const std::optional<Expansion>& perturbed,
                    const Execution& execution);

}  // namespace fpde::detail
