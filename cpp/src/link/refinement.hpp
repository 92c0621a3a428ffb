// The linear solve of a plan file, checked with the probes that it carries.
#pragma once

#include "plan_file.hpp"

namespace fpde::detail {

/// Solves K u = f, refining while the probes ask for it, and returns the backward error.
/// `f` may be rescaled. This follows `KroneckerSum.solve`, so that both refine at the same times.
double solve_refined(const PlanFile& file, const Plan& plan, std::vector<double>& f,
                     std::vector<double>& u, const Execution& execution);

}  // namespace fpde::detail
