// The coefficients that starts and boundary values fix.
#pragma once

#include "loads.hpp"

namespace fpde::detail {

/// The axes of the solution. As in Python, lifts that carry nothing are left out.
std::vector<ExpansionAxis> lifted_axes(const PlanFile& file, const std::vector<FaceData>& faces);

/// Turns the unknowns, at the front of the coefficients of `u`, into all the coefficients.
void add_lifts(const PlanFile& file, const std::vector<FaceData>& faces, Expansion& u,
               const Execution& execution);

}  // namespace fpde::detail
