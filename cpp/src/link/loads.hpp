// A caller's data, checked and projected into the right-hand side of a plan file.
#pragma once

#include <fpde/solver.hpp>
#include <vector>

#include "plan_file.hpp"

namespace fpde::detail {

/// The data on a face, with the members of FaceFields.
struct FaceData {
  const FaceFields* face;
  std::vector<double> projected, coefficients;
};

/// The starts and the ends that have data, the caller's or the plan's own.
std::vector<FaceData> project_faces(const PlanFile& file, const Data& data,
                                    const Execution& execution);

/// Samples of the source that are not finite go unnoticed, and make the load so too.
Buffer total_load(const PlanFile& file, const Data& data, const std::vector<FaceData>& faces,
                  const Execution& execution);

/// Throws std::invalid_argument.
void check_finite(const std::string& name, Values samples);

}  // namespace fpde::detail
