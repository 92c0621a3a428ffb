// Whether bases that Python chose for one problem resolve a program's own data.
#pragma once

#include "plan_file.hpp"

namespace fpde::detail {

/// If the plan has a tolerance, sets the error estimate of u, and its warning if that is large.
/// Throws AccuracyError if it is above 1e-3.
void estimate_error(const PlanFile& file, Expansion& u, const Execution& execution);

}  // namespace fpde::detail
