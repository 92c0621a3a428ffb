// When a linear solve is refined, and whether its result can be trusted. Python, MPI and exported
// plans all decide it here.
#pragma once

#include <functional>
#include <string>

#include "kronecker/probes.hpp"

namespace fpde {

/// The backward error that a solve reaches, or warns of missing.
constexpr double kPromisedError = 1e-13;

/// What a caller who knows what the pencils stand for can say of them.
struct Expectations {
  /// Ends the messages about a singular system.
  std::string remedy;
  /// Whether a solution far larger than its right-hand side is no sign of a singular system.
  bool may_grow = false;
  /// Whether to refine for a small residual, as graded meshes need, and not only for a small
  /// backward error.
  bool small_residual = true;
};

/// A first solution u, however it is held.
struct Attempt {
  /// The sums of the present u.
  std::function<Sums(Probed)> probe;
  /// Adds d = K^-1 (f - K u) to u, and returns |d|^2. Empty if f is lost.
  std::function<double()> correct;
};

struct Verdict {
  double backward_error = 0;
  /// |f - K u| / |f|.
  double residual = 0;
  /// Empty if all is well.
  std::string warning;
};

/// Refines while that is worth it. Throws SingularError if no solution reproduces the load, which
/// finds what eigenvalues miss: defective systems, and those with two singular mass matrices.
Verdict refine_and_judge(const Probes& probes, const Expectations& expected, const Sums& load,
                         const Attempt& attempt);

/// Whether the sum of squares neither overflowed nor underflowed. If not, scale the load first.
bool is_in_range(const Sums& load);

}  // namespace fpde
